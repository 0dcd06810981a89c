import { excerpt } from '../../../../shared/basics/text.ts'
import { clipped, withoutSecrets } from '../../../core/files/secrets.ts'
import { copyOfText } from '../../../core/files/text.ts'
import type { Incident } from '../incident.ts'
import type { IncidentGroup } from '../rule.ts'

const MAX_QUOTE_LENGTH = 420
const MAX_REASON_LENGTH = 200
const MAX_READ_LENGTH = 4000

/** All log text that is shown passes through here. Secrets are removed first, since a cut could remove their label. */
export function safeExcerpt(text: string, maxLength: number): string {
  const safe = withoutSecrets(clipped(text, MAX_READ_LENGTH)).replace(/(ver=[\w.]+)(?:&ver=[\w.]+)+/, '$1…')
  // The reason is at the end of a long line.
  const half = maxLength / 2 - 2
  return copyOfText(
    excerpt(safe.length > maxLength ? `${safe.slice(0, half)} … ${safe.slice(-half)}` : safe, maxLength),
  )
}

/** What Python and Twisted put around an error's message. */
const WRAPPING =
  /^(?:[\w.]+\.)?(?:RequestSendFailed|SynapseError): |Failed to send request: |^HttpResponseException\('(.*?):? ?'\)$|^\{'error': ['"](.*?)['"](?:, '\w+': .*)?\}$/g

/** The other homeserver's reason, or else the error. Synapse's generic "failed via any server" is not a reason. */
export function reasonOf({ reason, error }: Pick<Incident, 'reason' | 'error'>): string {
  const isReason =
    reason !== '' &&
    (error === '' || !(error.includes(reason) || /via any server|^Failed to fetch|^User's homeserver/.test(reason)))
  return (isReason ? reason : error).replace(WRAPPING, '$1$2')
}

export function sampleOf(incident: Incident, hasQuotes: boolean): IncidentGroup['sample'] {
  const { quotes, blockedAddress } = incident
  return {
    reason: safeExcerpt(reasonOf(incident), MAX_REASON_LENGTH),
    address: blockedAddress && copyOfText(blockedAddress),
    quotes: (hasQuotes ? quotes : []).map(({ file, line, request, message }) => ({
      file,
      line,
      request: safeExcerpt(request, 100),
      message: safeExcerpt(message, MAX_QUOTE_LENGTH),
    })),
  }
}
