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

/** What serves `name` in an upload. Any field may hold any part, so one combined file will do. */
export async function readUpload(upload: Upload, name: string, now: number): Promise<Bundle> {
  const reader = new MaterialReader(upload.passphrase);
  // The field that is at fault if a parser throws.
  let suspect: keyof typeof DAMAGED = 'cert';

  try {
    for (const field of ['cert', 'key', 'pkcs12'] as const) {
      suspect = field;
      await reader.read(upload[field] ?? '');
    }

    suspect = upload.pkcs12 === undefined ? 'cert' : 'pkcs12';
    return assembleBundle(reader.material, name, now);
  } catch (error) {
    if (!(error instanceof UnusableMaterial)) throw invalid(suspect, DAMAGED[suspect]);

    const isInArchive = upload.pkcs12 !== undefined && error.part !== 'passphrase';
    throw invalid(isInArchive ? 'pkcs12' : error.part, error.message);
  }
}

function invalid(field: string, message: string): InvalidInput {
  return new InvalidInput([{ field, message }]);
}
