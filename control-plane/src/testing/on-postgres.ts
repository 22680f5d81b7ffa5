// Moves the control plane's unit tests to PostgreSQL, but for those that bring their own `dataDir`.

import { defaultStorage } from './control-plane.ts';
import { usePostgres } from './databases.ts';

defaultStorage.create = usePostgres().newStorage;
