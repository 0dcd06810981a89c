import { X509Certificate } from 'node:crypto'
import tls, { type SecureContext } from 'node:tls'
import { FedlensError } from '../../shared/basics/errors.ts'
import { readSmallFile } from './small-file.ts'

/** Left alone, Node 24 agrees on P-384 with nginx, at 2.5 times the CPU of X25519. */
const CURVES = 'X25519:P-256:P-384:P-521'

const contexts = new Map<string, SecureContext>()

function readCertificates(file: string): string[] {
  const blocks = readSmallFile(file, 'CA file').match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g)
  if (!blocks)
    throw new FedlensError('invalid-input', `${file} holds no PEM certificate ("-----BEGIN CERTIFICATE-----").`)
  return blocks.map((block, index) => {
    try {
      return new X509Certificate(block.replace(/\s*[\r\n]\s*/g, '\n')).toString()
    } catch (error) {
      throw new FedlensError('invalid-input', `Certificate ${index + 1} in ${file} is damaged.`, { cause: error })
    }
  })
}

/** One context for every connection with the same trust: building it costs more than several handshakes. */
export function secureContextFor(caFile: string | null): SecureContext {
  const extra = caFile === null ? '' : readCertificates(caFile).join('')
  let context = contexts.get(extra)
  if (!context) {
    context = tls.createSecureContext({ ecdhCurve: CURVES })
    // The `ca` option would replace the default roots, and passing them again would parse each a second time.
    if (extra) (context.context as { addCACert(pem: string): void }).addCACert(extra)
    contexts.set(extra, context)
  }
  return context
}
