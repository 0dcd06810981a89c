import { excerpt } from '../../../../shared/basics/text.ts'
import type { Code } from '../../../../shared/findings/codes.ts'
import type { HttpResponse } from '../../../core/net/http.ts'
import { baseUrlIn, jsonField, jsonString } from '../../../core/probe/responses.ts'
import { quoteResponse } from '../evidence.ts'
import type { ServerRule } from '../rule.ts'

const MAX_CONTACTS = 5

/** A remark on one of the other `.well-known` files. `notice` gives its message, where it applies. */
function fileRule(
  code: Code,
  name: 'client' | 'support',
  notice: (file: HttpResponse, server: string) => string | false,
): ServerRule {
  return {
    code,
    find({ server, clientFile, supportFile }) {
      const file = name === 'client' ? clientFile : supportFile
      const message = file && notice(file, server.name)
      if (!message) return null
      const request = `GET https://${server.host}/.well-known/matrix/${name}`
      return { severity: 'info', message, evidence: [quoteResponse(request, file)] }
    },
  }
}

const hasBaseUrl = ({ status, json }: HttpResponse) => status === 200 && /^https?:\/\/\S+$/.test(baseUrlIn(json))

function contactsIn({ status, json }: HttpResponse): string {
  const listed = jsonField(json, 'contacts')
  const contacts: unknown[] = Array.isArray(listed) ? listed.slice(0, MAX_CONTACTS) : []
  const ways = [
    ...contacts.flatMap((contact) => [jsonString(contact, 'matrix_id'), jsonString(contact, 'email_address')]),
    jsonString(json, 'support_page'),
  ]
  return status === 200 ? excerpt(ways.filter(Boolean).join(', '), 300) : ''
}

export const CLIENT_FILE_RULES: ServerRule[] = [
  fileRule(
    'client.absent',
    'client',
    ({ status }, server) =>
      status === 404 && `${server} has no client file, so people may have to type the homeserver's URL to sign in.`,
  ),
  fileRule(
    'client.invalid',
    'client',
    (file, server) =>
      file.status === 200 &&
      !hasBaseUrl(file) &&
      `The client file of ${server} has no usable base_url, so clients cannot use the file to find the homeserver.`,
  ),
  fileRule(
    'client.no-cors',
    'client',
    (file, server) =>
      hasBaseUrl(file) &&
      file.headers['access-control-allow-origin'] !== '*' &&
      `The client file of ${server} lacks the CORS header that web clients need.`,
  ),
  fileRule('client.no-rtc-focus', 'client', (file, server) => {
    const foci = jsonField(file.json, 'org.matrix.msc4143.rtc_foci') ?? jsonField(file.json, 'm.rtc_foci')
    return (
      hasBaseUrl(file) &&
      !(Array.isArray(foci) && foci.length > 0) &&
      `The client file of ${server} names no MatrixRTC focus, which group calls may need.`
    )
  }),
  fileRule(
    'support.contacts',
    'support',
    (file, server) => contactsIn(file) !== '' && `The admins of ${server} can be reached at ${contactsIn(file)}`,
  ),
  fileRule(
    'support.absent',
    'support',
    (file, server) =>
      [200, 404].includes(file.status) && contactsIn(file) === '' && `${server} publishes no support contact.`,
  ),
]
