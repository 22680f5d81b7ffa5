export { type ControlPlane, type ControlPlaneOptions, startControlPlane } from './app/start.ts';
