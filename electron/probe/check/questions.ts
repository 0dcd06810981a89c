import type { Request } from '../../net/http.ts'
import { authorization, type Signer } from '../signing.ts'
import { noOpTransaction } from '../transaction.ts'
import type { Question } from './observations.ts'
import { KEYS_PATH } from './server-keys.ts'

const FEDERATION = '/_matrix/federation/v1'
/** 50 PDUs of 64 KiB. */
const LARGEST_TRANSACTION_BYTES = 50 * 64 * 1024

type Wording = Pick<Request, 'method' | 'path' | 'headers' | 'body'>

const get = (path: string): Wording => ({ method: 'GET', path })

/** Room, event and user IDs bring these escapes into paths, and the signature covers the path as it was sent. */
function withEscapes(destination: string, signer: Signer | null, now: number): Wording {
  const { method, path, body = '{}' } = noOpTransaction(destination, null, now)
  if (!signer) return { method, path, body }
  const uri = `${path}%21%24%3A`
  const content = { ...(JSON.parse(body) as object), origin: signer.origin }
  const headers = { authorization: authorization(signer, { method, uri, destination, content }) }
  return { method, path: uri, headers, body: JSON.stringify(content) }
}

/** The request that asks each question. None of them changes anything on the server. */
export function wordingOf(question: Question, destination: string, signer: Signer | null, now: number): Wording {
  switch (question) {
    case 'keys':
      return get(KEYS_PATH)
    case 'version':
      return get(`${FEDERATION}/version`)
    case 'clientVersions':
      return get('/_matrix/client/versions')
    case 'escapedLetter':
      return get(`${FEDERATION}/versio%6E`)
    case 'join':
      return get(`${FEDERATION}/make_join/%21fedlens/%40fedlens`)
    case 'plainEvent':
      return get(`${FEDERATION}/event/%24ab`)
    case 'escapedSlash':
      return get(`${FEDERATION}/event/%24a%2Fb`)
    case 'escapedHash':
      return get(`${FEDERATION}/event/%24a%23b`)
    case 'send':
      return noOpTransaction(destination, null, now)
    case 'malformedAuthorization':
      return { ...noOpTransaction(destination, null, now), headers: { authorization: 'X-Matrix probe' } }
    case 'signedSend':
      return noOpTransaction(destination, signer, now)
    case 'signedEscapes':
      return withEscapes(destination, signer, now)
    case 'largeBody': {
      const length = String(LARGEST_TRANSACTION_BYTES)
      const headers = { 'content-type': 'application/json', 'content-length': length, expect: '100-continue' }
      return { method: 'PUT', path: noOpTransaction(destination, null, now).path, headers }
    }
    case 'innerErrorPage':
      return get(`${FEDERATION}/event/%00`)
    case 'ownErrorPage':
      return { ...get(`${FEDERATION}/version`), headers: { 'content-length': 'unknown' } }
    case 'otherHost':
      return { ...get(`${FEDERATION}/version`), headers: { host: 'fedlens.invalid' } }
  }
}
