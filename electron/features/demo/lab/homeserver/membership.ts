import { createHash } from 'node:crypto'
import { DAY_MS } from '../../../../../shared/basics/time.ts'
import { KEYS_PATH } from '../../../../core/probe/server-keys.ts'
import { parseSigningKey, signatureOf, type Signer } from '../../../../core/probe/signing.ts'
import type { Lab } from '../lab.ts'
import { json } from '../reply.ts'
import { codeOfFault, type Fault, type LabServer } from '../server.ts'
import type { Peer } from './community.ts'

/** The faults that a small transaction gets past. */
const HARMLESS = new Set<Fault>(['tls.expiring-soon', 'connect.partial', 'proxy.body-limit', 'proxy.rewrites-path'])

/** A homeserver's key, and its file in Synapse's format. It is the same on every run, or each would look like a reinstall. */
export function keyOf(lab: Lab, origin: string): { signer: Signer; signingKeyFile: string } {
  const keyLine = `ed25519 a_demo ${createHash('sha256').update(origin).digest('base64').replace(/=+$/, '')}\n`
  const signingKeyFile = lab.write(`${origin}.signing.key`, keyLine)
  return { signer: { origin, key: parseSigningKey({ name: signingKeyFile, text: keyLine }) }, signingKeyFile }
}

export function keyDocumentOf({ origin, key }: Signer): object {
  const document = {
    server_name: origin,
    valid_until_ts: Date.now() + DAY_MS,
    verify_keys: { [key.id]: { key: key.publicKey } },
    old_verify_keys: {},
  }
  return { ...document, signatures: { [origin]: { [key.id]: signatureOf(document, key) } } }
}

/** Adds the homeserver to the lab, where it publishes its key. */
export function joinLab(lab: Lab, signer: Signer): void {
  lab.set({
    name: signer.origin,
    discovery: 'well-known-explicit-port',
    intercept: ({ path }) => (path === KEYS_PATH ? json(200, keyDocumentOf(signer)) : undefined),
  })
}

/** Lab servers as peers, the faultless ones first. */
export function peersOf(servers: readonly LabServer[]): Peer[] {
  return servers
    .toSorted((a, b) => Number(a.fault !== undefined) - Number(b.fault !== undefined))
    .map(({ name, fault }) => {
      if (fault === undefined || HARMLESS.has(fault)) return { name, state: 'answers' }
      return { name, state: codeOfFault(fault) === 'http.rate-limited' ? 'throttles' : 'fails' }
    })
}
