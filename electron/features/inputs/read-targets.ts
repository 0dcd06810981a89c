import { realpath } from 'node:fs/promises'
import path from 'node:path'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { plural } from '../../../shared/basics/text.ts'
import { targetsOfLog } from '../../../shared/log/result.ts'
import { NO_FLAGS, plainCommand, type Invocation } from '../../../shared/report/command.ts'
import type { SweepTarget } from '../../../shared/sweep/sweep.ts'
import { nameOf } from '../../core/files/bytes.ts'
import { readFiles } from './read-file.ts'

/**
 * The servers to sweep in any file. Synapse logs, of which there may be several, give the destinations that failed.
 * `from` has the flags for a command that an error suggests.
 */
export async function readTargets(
  file: string,
  more: string[] = [],
  from: Invocation = NO_FLAGS,
): Promise<{ name: string; targets: SweepTarget[]; notices: string[] }> {
  async function suggest(text: string, subcommand: string[]): Promise<FedlensError> {
    const { line } = plainCommand([...subcommand, ...(await Promise.all([file, ...more].map(fileArgument)))], from)
    return new FedlensError('invalid-input', { text, command: line })
  }

  const parsed = await readFiles(file, more)
  if (parsed.kind === 'recording')
    throw await suggest(`Cannot sweep ${nameOf(file)}: it is a recording of a sweep. To open it, run:`, [
      'sweeps',
      'import',
    ])

  const targets = parsed.kind === 'log' ? targetsOfLog(parsed.log.destinations) : parsed.targets
  if (parsed.kind === 'log' && targets.length === 0) {
    const lead = `Nothing to sweep: ${nameOf(file)} is a log with`
    if (parsed.log.findings.length === 0) throw new FedlensError('invalid-input', `${lead} no federation failures.`)
    throw await suggest(`${lead} no failing destination. To see what does fail, run:`, ['log'])
  }

  const name = file === '-' ? 'Standard input' : path.basename(file)
  return {
    name: more.length > 0 ? `${name} and ${plural(more.length, 'more', 'more')}` : name,
    targets,
    notices: parsed.notices,
  }
}

/** A path that works from any folder. Standard input and a shell's `<(…)` have none. */
async function fileArgument(file: string) {
  const absolute = file === '-' ? null : await realpath(file).catch(() => null)
  return absolute ?? { placeholder: 'FILE' }
}
