import { lookup } from 'node:dns/promises'
import { codeOf } from '../../../shared/basics/errors.ts'
import { within } from './deadline.ts'
import type { Lookup } from './dns.ts'
import { failure } from './failure.ts'

/**
 * A name's addresses as curl finds them: by the hosts file, search domains, `.local` and split DNS, under the settings
 * of this very moment. It holds one of four threads, so it is for a few names that the user chose.
 */
export async function lookUpAsSystem(host: string, timeoutMs: number): Promise<Lookup<string>> {
  const answer = await within(timeoutMs, lookup(host, { all: true }).catch(codeOf), 'ETIMEOUT')
  if (typeof answer !== 'string') return { kind: 'found', records: answer.map(({ address }) => address) }
  if (answer === 'ENOTFOUND') return { kind: 'none', nameExists: false }
  return failure('local.dns', `This computer's resolver gave no answer for ${host} (${answer}).`)
}
