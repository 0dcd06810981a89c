import { createHash } from 'node:crypto'
import { mkdir, writeFile } from 'node:fs/promises'
import path from 'node:path'
import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { readCertificates } from '../../net/trust.ts'
import type { OfferedFile } from '../inputs/offered-files.ts'

/** A browser tells no file's path, so its certificates are copied to the data folder. A key beside them is left out. */
export async function keepCertificates(dataDir: string, offered: OfferedFile): Promise<string> {
  const pem = certificatesIn(offered).join('')
  const file = path.join(dataDir, 'certificates', `${createHash('sha256').update(pem).digest('hex').slice(0, 16)}.pem`)
  try {
    await mkdir(path.dirname(file), { recursive: true, mode: 0o700 })
    await writeFile(file, pem, { mode: 0o600 })
  } catch (error) {
    throw new FedlensError('storage', `Cannot keep a copy of ${offered.name}: ${messageOf(error)}`, { cause: error })
  }
  return file
}

function certificatesIn({ name, path: file }: OfferedFile): string[] {
  try {
    return readCertificates(file)
  } catch (error) {
    // The user knows the file by its name, and not by where the upload lies.
    throw error instanceof FedlensError ? new FedlensError(error.code, error.message.split(file).join(name)) : error
  }
}
