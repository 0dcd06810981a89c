import { parseServerName } from '../../shared/basics/server-name.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import { reach } from './reach.ts'
import { member, textMember } from './responses.ts'
import type { Signer } from './signing.ts'

const answers = new WeakMap<Signer, Promise<boolean | null>>()

/** Whether the signer's own server publishes the key that we sign with; null where it cannot be asked. It is asked once. */
export function isKeyPublished(network: MatrixNetwork, signer: Signer): Promise<boolean | null> {
  const answer = answers.get(signer) ?? ask(network, signer)
  answers.set(signer, answer)
  return answer
}

async function ask(network: MatrixNetwork, { origin, key }: Signer): Promise<boolean | null> {
  const name = parseServerName(origin)
  const reached = name && (await reach(network, name))
  if (reached?.kind !== 'reached') return null
  const { session, endpoint } = reached
  const response = await session.request({
    method: 'GET',
    path: '/_matrix/key/v2/server',
    host: endpoint.host,
    timeoutMs: network.timeoutMs,
  })
  session.close()
  const keys =
    response.kind === 'response' && response.status === 200 ? member(response.json, 'verify_keys') : undefined
  return keys === undefined ? null : textMember(member(keys, key.id), 'key').replace(/=+$/, '') === key.publicKey
}
