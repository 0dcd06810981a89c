import { excerpt } from '../../../../shared/basics/text.ts'
import { clipped, withoutSecrets } from '../../../core/files/secrets.ts'
import { copyOfText } from '../../../core/files/text.ts'
import type { Incident } from '../incident.ts'
import type { IncidentGroup } from '../rule.ts'

const MAX_QUOTE_LENGTH = 420
const MAX_WORDS_LENGTH = 200
const MAX_READ_LENGTH = 4000

/** All that is kept of a log's text comes through here. Secrets go first, since a cut could hide what marks one. */
export function shown(text: string, maxLength: number): string {
  const safe = withoutSecrets(clipped(text, MAX_READ_LENGTH)).replace(/(ver=[\w.]+)(?:&ver=[\w.]+)+/, '$1…')
  // The reason is at the end of a long line.
  const half = maxLength / 2 - 2
  return copyOfText(
    excerpt(safe.length > maxLength ? `${safe.slice(0, half)} … ${safe.slice(-half)}` : safe, maxLength),
  )
}

/** What Python and Twisted put around an error's own words. */
const WRAPPING =
  /^(?:[\w.]+\.)?(?:RequestSendFailed|SynapseError): |Failed to send request: |^HttpResponseException\('(.*?):? ?'\)$|^\{'error': ['"](.*?)['"](?:, '\w+': .*)?\}$/g

/** The reason that a homeserver gave, or else the error. Synapse's own summing-up is neither. */
export function wordsOf({ words, error }: Pick<Incident, 'words' | 'error'>): string {
  const isReason =
    words !== '' &&
    (error === '' || !(error.includes(words) || /via any server|^Failed to fetch|^User's homeserver/.test(words)))
  return (isReason ? words : error).replace(WRAPPING, '$1$2')
}

export function sampleOf(incident: Incident, hasQuotes: boolean): IncidentGroup['sample'] {
  const { quotes, blockedAddress } = incident
  return {
    words: shown(wordsOf(incident), MAX_WORDS_LENGTH),
    address: blockedAddress && copyOfText(blockedAddress),
    quotes: (hasQuotes ? quotes : []).map(({ file, line, request, message }) => ({
      file,
      line,
      request: shown(request, 100),
      message: shown(message, MAX_QUOTE_LENGTH),
    })),
  }
}
