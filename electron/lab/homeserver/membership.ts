import { randomBytes } from 'node:crypto'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { parseSigningKey, signatureOf, type Signer } from '../../probe/signing.ts'
import type { Lab } from '../lab.ts'
import { json } from '../reply.ts'
import type { Fault, LabServer } from '../server.ts'
import type { Peer } from './community.ts'

/** The faults that a small transaction gets past. */
const HARMLESS = new Set<Fault>(['tls.expiring-soon', 'connect.partial', 'proxy.body-limit', 'proxy.rewrites-path'])

/** Adds the homeserver to the lab, where it publishes a new signing key. Returns the key, and its file in Synapse's format. */
export function joinLab(lab: Lab, origin: string): { signer: Signer; signingKeyFile: string } {
  const keyLine = `ed25519 a_demo ${randomBytes(32).toString('base64').replace(/=+$/, '')}\n`
  const signingKeyFile = lab.write(`${origin}.signing.key`, keyLine)
  const key = parseSigningKey(keyLine, signingKeyFile)

  function publishedKeys() {
    const document = {
      server_name: origin,
      valid_until_ts: Date.now() + DAY_MS,
      verify_keys: { [key.id]: { key: key.publicKey } },
      old_verify_keys: {},
    }
    return json(200, { ...document, signatures: { [origin]: { [key.id]: signatureOf(document, key) } } })
  }

  lab.set({
    name: origin,
    discovery: 'well-known-explicit-port',
    intercept: ({ path }) => (path === '/_matrix/key/v2/server' ? publishedKeys() : undefined),
  })
  return { signer: { origin, key }, signingKeyFile }
}

/** Lab servers as peers, the faultless ones first. */
export function peersOf(servers: readonly LabServer[]): Peer[] {
  return servers
    .toSorted((a, b) => Number(a.fault !== undefined) - Number(b.fault !== undefined))
    .map(({ name, fault }) => {
      if (fault === undefined || HARMLESS.has(fault)) return { name, state: 'answers' }
      return { name, state: fault.startsWith('http.rate-limited') ? 'throttles' : 'fails' }
    })
}
