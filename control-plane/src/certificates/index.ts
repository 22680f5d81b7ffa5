// What the command line needs in order to judge a certificate as the API would.

export { UNTRUSTED_ISSUERS } from '../settings/issuer-presets.ts';
export {
  assembleBundle,
  describeIssuer,
  type Material,
  namesOf,
  UnusableMaterial,
} from './bundle.ts';
export { MaterialReader } from './upload/material-reader.ts';
