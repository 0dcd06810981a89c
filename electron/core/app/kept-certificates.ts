import { createHash } from 'node:crypto'
import path from 'node:path'
import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import type { SmallFile } from '../files/small-file.ts'
import { readCertificates } from '../net/trust.ts'
import { writePrivateFile } from './secret-storage.ts'

/** A browser does not reveal a file's path, so the certificates are copied to the data folder, without any key. */
export function keepCertificates(dataDir: string, offered: SmallFile): string {
  const pem = readCertificates(offered).join('')
  const file = path.join(dataDir, 'certificates', `${createHash('sha256').update(pem).digest('hex').slice(0, 16)}.pem`)
  try {
    writePrivateFile(file, pem)
  } catch (error) {
    throw new FedlensError('storage', `Cannot keep a copy of ${offered.name}: ${messageOf(error)}`, { cause: error })
  }
  return file
}
