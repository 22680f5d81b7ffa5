// Operator commands that work directly on the database, whether or not control planes are running.

export { backUp } from './backup/back-up.ts';
export { restore } from './backup/restore.ts';
export { rotateKey } from './rotation/rotate-key.ts';
