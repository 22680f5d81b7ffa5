// Runs the control plane's unit tests on PostgreSQL, except those that pass their own `dataDir`.

import { defaultStorage } from './control-plane.ts';
import { usePostgres } from './databases.ts';

defaultStorage.create = usePostgres().newStorage;
