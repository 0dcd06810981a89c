import { z } from 'zod'
import { excerpt } from '../basics/text.ts'
import { formatInstant } from '../basics/time.ts'

/** Something that was seen. It is only ever shown: what logic needs is a field of the facts or of the finding. */
export const Evidence = z.discriminatedUnion('kind', [
  /** A request, with the relevant parts of its response. */
  z.object({
    kind: z.literal('response'),
    request: z.string(),
    status: z.int(),
    headers: z.record(z.string(), z.string()),
    body: z.string(),
  }),
  /** A request and its answer in brief, for the reader to compare with others. */
  z.object({ kind: z.literal('exchange'), request: z.string(), answer: z.string(), note: z.string().optional() }),
  z.object({
    kind: z.literal('dns-record'),
    name: z.string(),
    type: z.enum(['A', 'AAAA', 'CNAME', 'SRV']),
    value: z.string(),
    /** What happened at that address. */
    result: z.string().optional(),
  }),
  z.object({
    kind: z.literal('certificate'),
    subject: z.string(),
    issuer: z.string(),
    names: z.array(z.string()),
    notBefore: z.number(),
    notAfter: z.number(),
  }),
  /** A server's signing keys, as `source` has them. */
  z.object({
    kind: z.literal('keys'),
    source: z.string(),
    keys: z.array(z.object({ id: z.string(), key: z.string() })),
  }),
  /** `file` is null where only one was read, and `request` is Synapse's ID for it, or empty. */
  z.object({
    kind: z.literal('log-line'),
    file: z.string().nullable(),
    line: z.int(),
    request: z.string(),
    message: z.string(),
  }),
  /** A field of a JSON document or of a room's state, with its value as JSON. */
  z.object({ kind: z.literal('setting'), source: z.string().nullable(), name: z.string(), value: z.string() }),
  /** Only where nothing else fits.  */
  z.object({ kind: z.literal('text'), text: z.string() }),
])
export type Evidence = z.infer<typeof Evidence>

/** Separates two groups of evidence. */
export const BLANK_LINE: Evidence = { kind: 'text', text: '' }

const MAX_KEY_LENGTH = 80

function linesOf(evidence: Evidence): string[] {
  switch (evidence.kind) {
    case 'response': {
      const { request, status, headers, body } = evidence
      const shown = Object.entries(headers).map(([name, value]) => `${name}: ${value}`)
      return [request, `HTTP ${status}`, ...shown, ...(body ? [body] : [])]
    }
    case 'exchange': {
      const { request, answer, note } = evidence
      return [request, `  → ${answer}${note ? ` (${note})` : ''}`]
    }
    case 'dns-record': {
      const { name, type, value, result } = evidence
      return [`${name}. ${type} ${value}${result === undefined ? '' : `: ${result}`}`]
    }
    case 'certificate': {
      const { subject, issuer, names, notBefore, notAfter } = evidence
      return [
        `Subject: ${subject}`,
        ...(names.length > 0 ? [`Names:   ${excerpt(names.join(', '))}`] : []),
        `Issuer:  ${issuer}`,
        `Valid:   ${formatInstant(notBefore)} to ${formatInstant(notAfter)}`,
      ]
    }
    case 'keys': {
      const cut = (text: string) => text.slice(0, MAX_KEY_LENGTH)
      return [`${evidence.source}:`, ...evidence.keys.map(({ id, key }) => `  ${cut(id)} ${cut(key)}`)]
    }
    case 'log-line': {
      const { file, line, request, message } = evidence
      return [`${file === null ? 'Line ' : `${excerpt(file, 60)}:`}${line}: ${request && `${request} - `}${message}`]
    }
    case 'setting': {
      const { source, name, value } = evidence
      return [`${source === null ? '' : `${source} has `}"${name}": ${value}`]
    }
    case 'text':
      return [evidence.text]
  }
}

/** The one wording of evidence, for every writer and for the JSON. */
export function evidenceText(all: readonly Evidence[]): string {
  return all
    .flatMap((evidence, index) => {
      const continuesChain = evidence.kind === 'certificate' && all[index - 1]?.kind === 'certificate'
      return continuesChain ? ['', ...linesOf(evidence)] : linesOf(evidence)
    })
    .join('\n')
}
