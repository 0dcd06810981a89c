import { member, textMember } from './answers.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import { requestFrom } from './request.ts'
import { KEYS_PATH } from './server-keys.ts'
import type { Signer, SigningKey } from './signing.ts'

const answers = new WeakMap<Signer, Promise<boolean | null>>()

/** A server may publish its key with Base64's padding. */
export const isPublicHalf = (published: string, key: SigningKey) => published.replace(/=+$/, '') === key.publicKey

/** Whether the signer's own server publishes the key that we sign with; null where it cannot be asked. It is asked once. */
export function isKeyPublished(network: MatrixNetwork, signer: Signer): Promise<boolean | null> {
  const answer = answers.get(signer) ?? ask(network, signer)
  answers.set(signer, answer)
  return answer
}

async function ask(network: MatrixNetwork, { origin, key }: Signer): Promise<boolean | null> {
  const response = await requestFrom(network, origin, { method: 'GET', path: KEYS_PATH })
  const keys = response?.status === 200 ? member(response.json, 'verify_keys') : undefined
  return keys === undefined ? null : isPublicHalf(textMember(member(keys, key.id), 'key'), key)
}
