import { excerpt } from '../../../shared/basics/text.ts'
import type { Response } from '../../net/http.ts'
import { baseUrlIn, member, textMember } from '../../probe/answers.ts'
import { quoteResponse } from '../evidence.ts'
import type { ServerRule } from '../rule.ts'

const MAX_CONTACTS = 5

/** A remark on one of the other `.well-known` files. `notice` gives its message, where it applies. */
function fileRule(
  code: `${'client' | 'support'}.${string}`,
  title: string,
  meaning: string,
  fix: string,
  notice: (file: Response, server: string) => string | false,
): ServerRule {
  const isClient = code.startsWith('client.')
  return {
    code,
    title,
    stage: 'well-known',
    severities: ['info'],
    meaning,
    fix,
    find({ server, clientFile, supportFile }) {
      const file = isClient ? clientFile : supportFile
      const message = file && notice(file, server.name)
      if (!message) return null
      const request = `GET https://${server.host}/.well-known/matrix/${isClient ? 'client' : 'support'}`
      return { severity: 'info', message, evidence: quoteResponse(request, file), advice: fix }
    },
  }
}

const hasBaseUrl = ({ status, json }: Response) => status === 200 && /^https?:\/\/\S+$/.test(baseUrlIn(json))

function contactsIn({ status, json }: Response): string {
  const listed = member(json, 'contacts')
  const contacts: unknown[] = Array.isArray(listed) ? listed.slice(0, MAX_CONTACTS) : []
  const ways = [
    ...contacts.flatMap((contact) => [textMember(contact, 'matrix_id'), textMember(contact, 'email_address')]),
    textMember(json, 'support_page'),
  ]
  return status === 200 ? excerpt(ways.filter(Boolean).join(', '), 300) : ''
}

export const CLIENT_RULES: ServerRule[] = [
  fileRule(
    'client.absent',
    'No client discovery',
    'There is no /.well-known/matrix/client.',
    'Publish /.well-known/matrix/client with the base_url of the homeserver under m.homeserver.',
    ({ status }, server) =>
      status === 404 && `${server} has no client file, so people may have to type the homeserver's URL to sign in.`,
  ),
  fileRule(
    'client.invalid',
    'Invalid client file',
    'The client file has no URL in m.homeserver.base_url.',
    'Serve JSON with a full https:// URL as base_url under m.homeserver.',
    (file, server) =>
      file.status === 200 &&
      !hasBaseUrl(file) &&
      `The client file of ${server} has no usable base_url, so clients cannot find the homeserver by it.`,
  ),
  fileRule(
    'client.no-cors',
    'Browsers cannot read the client file',
    'The client file lacks Access-Control-Allow-Origin: *.',
    'Send the header "Access-Control-Allow-Origin: *" with it, exactly once.',
    (file, server) =>
      hasBaseUrl(file) &&
      file.headers['access-control-allow-origin'] !== '*' &&
      `The client file of ${server} lacks the CORS header that web clients need.`,
  ),
  fileRule(
    'client.no-rtc-focus',
    'No MatrixRTC focus',
    'The client file names no MatrixRTC focus.',
    'For group calls, list your LiveKit service under org.matrix.msc4143.rtc_foci.',
    (file, server) => {
      const foci = member(file.json, 'org.matrix.msc4143.rtc_foci') ?? member(file.json, 'm.rtc_foci')
      return (
        hasBaseUrl(file) &&
        !(Array.isArray(foci) && foci.length > 0) &&
        `The client file of ${server} names no MatrixRTC focus, which group calls may need.`
      )
    },
  ),
  fileRule(
    'support.contacts',
    'Whom to contact',
    'The server says whom to contact, in /.well-known/matrix/support.',
    'If the server is not yours, send them this report.',
    (file, server) => contactsIn(file) !== '' && `The admins of ${server} can be reached at ${contactsIn(file)}`,
  ),
  fileRule(
    'support.absent',
    'No support contact',
    'There is no /.well-known/matrix/support, or it names nobody.',
    'Publish /.well-known/matrix/support with contacts or a support_page.',
    (file, server) =>
      [200, 404].includes(file.status) &&
      contactsIn(file) === '' &&
      `${server} does not say whom to contact when it breaks.`,
  ),
]
