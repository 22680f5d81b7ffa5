import { chmodSync, cpSync, mkdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, delimiter, join, matchesGlob, relative, resolve } from 'node:path';
import { ROOT } from '../../support/lintel.ts';
import { USER_ENV } from '../../support/package.ts';
import { run } from '../../support/tools.ts';

const NODE = '/usr/local/bin/node';

/**
 * Simulates a build of deploy/Dockerfile, with a folder for each stage, and returns the last stage.
 * This machine's Node, npm and cargo replace the base images. RUN is not sandboxed, so it must not
 * use an absolute path.
 */
export async function simulateDockerBuild(folder) {
  const stages = new Map();
  let stage;

  for (const line of readLines('deploy/Dockerfile')) {
    const [, keyword, rest] = /^(\w+) (.*)$/.exec(line);
    const words = rest.split(/ +/);

    if (keyword === 'FROM') {
      const [image, , name = 'last'] = words;
      stage = beginStage(join(folder, name), image, stages.get(image));
      stages.set(name, stage);
    } else if (keyword === 'WORKDIR') {
      stage.workdir = rest;
      mkdirSync(join(stage.root, rest), { recursive: true });
    } else if (keyword === 'COPY') {
      copy(words, stage, stages);
    } else if (keyword === 'RUN') {
      await runIn(stage, rest);
    } else if (keyword === 'ENV') {
      Object.assign(stage.env, Object.fromEntries(words.map((word) => word.split('='))));
    } else if (['USER', 'EXPOSE', 'ENTRYPOINT', 'CMD'].includes(keyword)) {
      stage[keyword.toLowerCase()] = rest;
    } else {
      throw new Error(`This test does not support ${keyword}`);
    }
  }

  return stage;
}

function readLines(name) {
  const lines = readFileSync(join(ROOT, name), 'utf8').replaceAll('\\\n', '').split('\n');
  return lines.filter((line) => line && !line.startsWith('#'));
}

function beginStage(root, image, base) {
  mkdirSync(root);
  chmodSync(root, 0o755);

  if (base) cpSync(base.root, root, { recursive: true });
  else if (image.startsWith('node:')) cpSync(realpathSync(process.execPath), join(root, NODE));

  return { root, workdir: '/', env: {} };
}

function copy(words, stage, stages) {
  const from = words.find((word) => word.startsWith('--from='))?.split('=')[1];
  const sources = words.filter((word) => !word.startsWith('--'));
  const target = join(stage.root, resolve(stage.workdir, sources.pop()));

  const patterns = from ? [] : readLines('.dockerignore');
  const filter = (path) => !patterns.some((pattern) => matchesGlob(relative(ROOT, path), pattern));

  for (const source of sources) {
    const path = join(from ? stages.get(from).root : ROOT, source);
    const isIntoFolder = words.at(-1).endsWith('/') && statSync(path).isFile();
    const options = { recursive: true, verbatimSymlinks: true, filter };

    cpSync(path, isIntoFolder ? join(target, basename(path)) : target, options);
  }
}

function runIn({ root, workdir }, command) {
  if (/[\s'"=]\//.test(command)) throw new Error(`An absolute path in RUN ${command}`);

  return run('sh', ['-c', command], {
    cwd: join(root, workdir),
    env: {
      ...USER_ENV,
      PATH: [join(root, NODE, '..'), USER_ENV.PATH].join(delimiter),
      npm_config_prefer_offline: 'true',
    },
  });
}
