import type { Command } from 'commander';
import { addSettingsOptions, type Shortcut } from '../config/flags.ts';
import { loadSettings } from '../config/load-settings.ts';
import type { Role } from './serve.ts';

const EDGE_FLAGS: Shortcut[] = ['--http-port', '--https-port', '--internal-port'];
const CONTROL_PLANE_FLAGS: Shortcut[] = ['--data-dir', '--api-port'];

const UNUSED_SECTIONS = {
  start: undefined,
  edge: 'controlPlane',
  'control-plane': 'edge',
} as const;

export function addServeCommands(program: Command): void {
  function add(role: Role, description: string, shortcuts: Shortcut[]): void {
    const command = program.command(role).description(description);
    const sources = addSettingsOptions(command, shortcuts);
    command.action(async () => {
      const { settings } = loadSettings({ ...sources(), unused: UNUSED_SECTIONS[role] });
      const { serve } = await import('./serve.ts');
      await serve(role, settings);

      // A blocked log stream or a plugin's timer must not keep the process alive.
      process.exit();
    });
  }

  add('start', 'run the control plane and an edge together', [
    ...EDGE_FLAGS,
    ...CONTROL_PLANE_FLAGS,
  ]);
  add('edge', 'run an edge node', EDGE_FLAGS);
  add('control-plane', 'run the control plane', CONTROL_PLANE_FLAGS);
}
