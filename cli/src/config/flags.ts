import { StartupError } from '@lintel/shared/input/startup-error';
import { type Command, Option } from 'commander';
import { configFiles } from './config-files.ts';
import type { SettingFlag, SettingsSources } from './load-settings.ts';

/** Flags that are shortcuts for one setting each. `--set` sets any other setting. */
const SHORTCUTS = {
  '--data-dir': { setting: 'dataDir', value: 'folder', help: 'where state is kept' },
  '--http-port': { setting: 'edge.httpPort', value: 'port', help: 'the HTTP port' },
  '--https-port': { setting: 'edge.httpsPort', value: 'port', help: 'the HTTPS port' },
  '--internal-port': { setting: 'edge.internal.port', value: 'port', help: 'the port of /metrics' },
  '--api-port': { setting: 'controlPlane.port', value: 'port', help: "the admin API's port" },
};

export type Shortcut = keyof typeof SHORTCUTS;

export function configOption(): Option {
  return new Option(
    '-c, --config <file>',
    'settings in YAML or JSON; default: ./lintel.yaml if it exists',
  ).env('LINTEL_CONFIG');
}

/** Adds the options that every command with settings has. Call the result in the action. */
export function addSettingsOptions(
  command: Command,
  shortcuts: Shortcut[] = [],
): () => SettingsSources {
  const flags: SettingFlag[] = [];

  command.addOption(configOption());

  for (const flag of shortcuts) {
    const { setting, value, help } = SHORTCUTS[flag];
    command.option(`${flag} <${value}>`, help, (text) => flags.push({ flag, setting, text }));
  }

  command.option(
    '--set <key=value>',
    'any setting, such as log.level=debug; may be repeated',
    (pair) => {
      const [, setting, text = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
      if (!setting) throw new StartupError('--set takes key=value, such as log.level=debug');
      return flags.push({ flag: '--set', setting, text });
    },
  );

  return () => ({ files: configFiles(command.opts().config), environment: process.env, flags });
}
