// Moves the control plane's unit tests to PostgreSQL, but for those that bring their own `dataDir`.

import { defaultTarget } from './control-plane.ts';
import { usePostgres } from './databases.ts';

defaultTarget.create = usePostgres().newTarget;
