import { z } from 'zod'
import { Action } from './action.ts'
import { Severity, Stage, StoredCode } from './codes.ts'
import { Evidence } from './evidence.ts'

/** Something to copy. `label` says where it goes. One that is a Fedlens command has its `action`, to be shown instead. */
export const Snippet = z.object({ label: z.string(), code: z.string(), action: Action.optional() })
export type Snippet = z.infer<typeof Snippet>

/** `delay` says how long other servers may still see the mistake after the fix. */
export const Remedy = z.object({ advice: z.string(), snippets: z.array(Snippet), delay: z.string().nullable() })
export type Remedy = z.infer<typeof Remedy>

const BlameBase = z.object({
  /** False where the evidence does not rule out someone else. */
  isCertain: z.boolean(),
  /** The sentence that reports show. */
  sentence: z.string(),
})

/** Who must act. */
export const Blame = z.discriminatedUnion('who', [
  BlameBase.extend({ who: z.literal('admin'), server: z.string() }),
  BlameBase.extend({
    who: z.enum([
      // The admin of the server that wrote a log, which need not name it.
      'own-admin',
      // The admins of the other servers that the finding is about.
      'other-admins',
      'moderator',
      'member',
      // Whoever runs Fedlens, or wants to join.
      'user',
      'nobody',
      'unknown',
    ]),
  }),
])
export type Blame = z.infer<typeof Blame>

export const Finding = z.object({
  code: StoredCode,
  severity: Severity,
  /** The catalogue's, unless this case has a narrower title or another stage. */
  title: z.string(),
  stage: Stage,
  message: z.string(),
  evidence: z.array(Evidence),
  remedy: Remedy,
  blame: Blame,
  next: Action.nullable(),
})
export type Finding = z.infer<typeof Finding>

export function blame(who: Exclude<Blame['who'], 'admin'>, sentence: string): Blame {
  return { who, isCertain: who !== 'unknown', sentence }
}

export const UNKNOWN_SIDE = blame('unknown', 'The answers do not show which side must act.')
export const MODERATOR = blame('moderator', 'A moderator of the room must act.')

export function blameAdmin(server: string, { isCertain = true } = {}): Blame {
  const sentence = `${isCertain ? 'The' : 'Probably the'} admin of ${server} must act.`
  return { who: 'admin', server, isCertain, sentence }
}

/** The server whose admin must act, where a finding names one. */
export const blamedServer = ({ blame }: Pick<Finding, 'blame'>) => (blame.who === 'admin' ? blame.server : null)

/** Compares two findings, so that errors come first. */
export const bySeverity = (a: Pick<Finding, 'severity'>, b: Pick<Finding, 'severity'>) =>
  Severity.options.indexOf(a.severity) - Severity.options.indexOf(b.severity)

/** A finding's title, for the middle of a sentence. */
export const asClause = (title: string) => title.replace(/^[A-Z](?![A-Z])/, (letter) => letter.toLowerCase())
