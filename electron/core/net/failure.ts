import { hasTrait, type Code } from '../../../shared/findings/codes.ts'

/** Why a step did not get through. A broken server is a value, never an exception. */
export interface ConnectionFailure {
  kind: 'failed'
  cause: Code
  /** What was seen, in a sentence. */
  detail: string
  /** How a handshake or a lookup ended, where that narrows the cause down. */
  ending?: 'hung-up' | 'wants-certificate' | 'dns-refused' | 'search-page'
  /** The certificate that was refused. */
  refusedCertificate?: RefusedCertificate
}

/** What tells whether two servers were refused for the same certificate. */
export interface RefusedCertificate {
  sha256: string
  issuer: string
  /** Tells apart authorities of one name, where the chain is sent. */
  issuerId: string
  isForTheName: boolean
  notBefore: number
  notAfter: number
}

export function failure(cause: Code, detail: string): ConnectionFailure {
  return { kind: 'failed', cause, detail }
}

/** Trouble on this computer, which says nothing about the destination. */
export function isLocal(cause: Code | null): boolean {
  return hasTrait(cause, 'local')
}

/** Causes that leave an address without a connection. */
export const meansNoConnection = (cause: Code) => hasTrait(cause, 'no-connection')
