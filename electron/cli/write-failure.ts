import { codeOf, FedlensError, messageOf } from '../../shared/basics/errors.ts'

const REASONS: Record<string, string> = {
  ENOENT: 'its folder does not exist',
  ENOTDIR: 'its folder does not exist',
  EISDIR: 'it is a folder',
  EACCES: 'you have no permission to write there',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
}

export function writeFailure(target: string, error: unknown): FedlensError {
  return new FedlensError('failed', `Cannot write ${target}: ${REASONS[codeOf(error)] ?? messageOf(error)}.`)
}
