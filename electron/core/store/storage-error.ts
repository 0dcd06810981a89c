import { codeOf, FedlensError, messageOf } from '../../../shared/basics/errors.ts'

const EXPLANATIONS: [RegExp, string][] = [
  [/^(SQLITE_FULL|ENOSPC|EDQUOT)/, 'the disk is full. Free some space; what was stored before is safe'],
  [/^SQLITE_IOERR/, 'the disk is full or failing. Free some space; what was stored before is safe'],
  [
    /^(SQLITE_READONLY|SQLITE_CANTOPEN|SQLITE_PERM|EACCES|EPERM|EROFS)/,
    'it is read-only. Make it writable, or choose another folder with --data-dir',
  ],
  [/^(ENOTDIR|EEXIST)/, 'a file is in the way of its folder. Choose another folder with --data-dir'],
  [/^SQLITE_(BUSY|LOCKED)/, 'another program has kept it locked. Close that program and try again'],
  [/^SQLITE_(CORRUPT|NOTADB)/, 'it is damaged. Start Fedlens again: it sets the file aside and begins a new one'],
]

export function isSqliteError(error: unknown): boolean {
  return codeOf(error).startsWith('SQLITE_')
}

export function isCorruption(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error))
}

/** A failure of the database or its disk, in the user's terms. */
export function storageError(error: unknown, file: string): FedlensError {
  if (error instanceof FedlensError) return error
  const explanation = EXPLANATIONS.find(([pattern]) => pattern.test(codeOf(error)))?.[1] ?? messageOf(error)
  return new FedlensError('storage', `Cannot use the database ${file}: ${explanation}.`, { cause: error })
}
