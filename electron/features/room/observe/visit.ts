import { UNSIGNED, withNetwork } from '../../../core/app/networks.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import type { Signer } from '../../../core/probe/signing.ts'
import { settingsFor } from '../../demo/realm.ts'
import type { Account } from '../account.ts'
import type { Inquirer, SeenRoom } from './observations.ts'

/** One diagnosis of one room. */
export interface Visit {
  account: Account
  inquirer: Inquirer
  signer: Signer | null
  /** Sweeps the room's servers, however many. */
  sweeps: boolean
  stop: AbortSignal
  /** Says what is being done, with what has been seen so far where that is already an answer. */
  tell: (doing: string, seen?: SeenRoom) => void
}

/** For requests from this computer. Those that are signed bring their own signer. */
export async function overNetwork<Value>(
  { context, realm }: Account,
  work: (network: MatrixNetwork) => Promise<Value>,
): Promise<Value> {
  return withNetwork(context, await settingsFor(context, realm, UNSIGNED), work)
}
