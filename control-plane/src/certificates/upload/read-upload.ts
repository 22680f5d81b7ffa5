import { InvalidInput } from '@lintel/shared/input/invalid-input';
import { assembleBundle, type Bundle, UnusableMaterial } from '../bundle.ts';
import { MaterialReader } from './material-reader.ts';

export interface Upload {
  cert?: string;
  key?: string;
  pkcs12?: string;
  passphrase?: string;
}

const DAMAGED = {
  cert: 'holds a block that is damaged or cut short; copy it again, from BEGIN to END',
  key: 'holds a block that is damaged or cut short; copy it again, from BEGIN to END',
  pkcs12: 'is not the base64 of a whole PKCS#12 file',
};

/**
 * Reads the certificate, chain and key for `name` from an upload. Any field may contain any of
 * them, so one combined file is enough.
 */
export async function readUpload(upload: Upload, name: string, now: number): Promise<Bundle> {
  const reader = new MaterialReader(upload.passphrase);
  // The field to name in the error if a parser throws.
  let currentField: keyof typeof DAMAGED = 'cert';

  try {
    for (const field of ['cert', 'key', 'pkcs12'] as const) {
      currentField = field;
      await reader.read(upload[field] ?? '');
    }

    currentField = upload.pkcs12 === undefined ? 'cert' : 'pkcs12';
    return assembleBundle(reader.material, name, now);
  } catch (error) {
    if (!(error instanceof UnusableMaterial)) throw invalid(currentField, DAMAGED[currentField]);

    const isInArchive = upload.pkcs12 !== undefined && error.part !== 'passphrase';
    throw invalid(isInArchive ? 'pkcs12' : error.part, error.message);
  }
}

function invalid(field: string, message: string): InvalidInput {
  return new InvalidInput([{ field, message }]);
}
