import { existsSync, mkdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { StartupError } from '@lintel/shared/input/startup-error';
import { generateEncryptionKey } from '@lintel/shared/secrets/cipher';
import { type Document, parseDocument, type YAMLMap } from 'yaml';
import { readTextFile } from '../assignment.ts';
import { loadSettings } from '../load-settings.ts';
import type { Settings } from '../settings.ts';
import { FEATURES, type Feature } from './features.ts';
import { mergeYaml } from './merge-yaml.ts';

const NEW_FILE = `# Lintel's settings. Files in conf.d/ beside this one are read after it, and variables and
# flags override both. Every key is listed in docs/settings.md.
#
#   lintel config modules           list the features
#   lintel config init --add NAME   add a feature to this file
#   lintel config show              print each setting, and where it was set

# Holds the database, the tokens and the local CA's root. Back it up.
dataDir: ./lintel-data

log:
  # One level for all loggers, or levels by logger name: info,edge.lookup=debug
  level: info

edge:
  # Serves /metrics, /healthz and /readyz. Do not expose it to the internet.
  internal: { port: 8091 }

controlPlane:
  # The admin API. Its token is in dataDir/admin-token.
  host: 127.0.0.1
  port: 8090
`;

/** Writes `file`, or adds features to it. Existing values and comments are preserved. */
export function initConfig(file: string, names: string[]): Feature[] {
  const exists = existsSync(file);
  if (exists && names.length === 0) {
    throw new StartupError(`${file} already exists; to extend it, use --add NAME`);
  }

  const wanted = [...new Set(names.flatMap(withDependencies))];
  const settings = loadSettings({ files: exists ? [file] : [], environment: {} }).settings;
  const features = wanted.filter((feature) => !feature.isOn(settings));
  rejectConnectorsWithPorts(file, settings, features);

  const document: Document = parseDocument(exists ? readTextFile(file) : NEW_FILE);

  for (const { section, secretFiles = [] } of features) {
    const addition = parseDocument(section.trim().replaceAll('DATA_DIR', () => settings.dataDir));
    document.contents = mergeYaml(document.contents, addition.contents) as YAMLMap;
    for (const secret of secretFiles) ensureSecretFile(join(settings.dataDir, secret));
  }

  const text = file.endsWith('.json')
    ? `${JSON.stringify(document, null, 2)}\n`
    : document.toString({ lineWidth: 0 });
  replaceFile(file, text);
  return features;
}

/**
 * A file cannot have both `edge.connectors` and a port setting. Checking for `public` is enough,
 * because every feature that adds connectors depends on it.
 */
function rejectConnectorsWithPorts(file: string, { edge }: Settings, features: Feature[]): void {
  const hasPorts = edge.httpPort !== undefined || edge.httpsPort !== undefined;

  if (hasPorts && features.some(({ name }) => name === 'public')) {
    const advice = 'remove edge.httpPort and edge.httpsPort first';
    throw new StartupError(`${file}: the feature public adds edge.connectors; ${advice}`);
  }
}

function withDependencies(name: string): Feature[] {
  const feature = FEATURES.find((each) => each.name === name);
  if (!feature) {
    throw new StartupError(
      `there is no feature ${name}; there are ${FEATURES.map((each) => each.name).join(', ')}`,
    );
  }

  return [...feature.needs.flatMap(withDependencies), feature];
}

/** Never overwrites the file: a control plane may have created it, and depends on its content. */
function ensureSecretFile(file: string): void {
  if (existsSync(file)) return;

  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  writeFileSync(file, `${generateEncryptionKey()}\n`, { mode: 0o600 });
}

function replaceFile(file: string, text: string): void {
  try {
    const mode = existsSync(file) ? statSync(file).mode : 0o644;
    writeFileSync(`${file}.new`, text, { mode });
    renameSync(`${file}.new`, file);
  } catch (cause) {
    throw new StartupError(`${file} cannot be written: ${(cause as Error).message}`, { cause });
  }
}
