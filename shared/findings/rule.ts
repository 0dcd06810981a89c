import type { Action } from './action.ts'
import { CODES, type Code, type NarrowerTitle, type Severity, type Stage } from './codes.ts'
import type { Evidence } from './evidence.ts'
import type { Blame, Finding, Snippet } from './finding.ts'

/** Evidence as a rule lists it: a string is plain text, and whatever is empty or false is left out. */
export type EvidenceList = readonly (Evidence | string | false | null | undefined)[]

/** What a rule says about one case. A stranger's text goes through `excerpt` first, and never into a snippet. */
export interface Explanation {
  message: string
  evidence: EvidenceList
  /** By default, the catalogue's fix. */
  advice?: string
  snippets?: Snippet[]
  /** How long others may go on seeing the mistake. */
  delay?: string
  next?: Action
  /** Where the catalogue's would mislead. */
  title?: NarrowerTitle
  stage?: Stage
}

/** The part of an explanation that says what to do. */
export type Fix = Pick<Explanation, 'snippets' | 'delay'> & { advice: string }

export interface Found extends Explanation {
  severity: Severity
  blame: Blame
}

/**
 * A pure function from facts to what it finds in them. A feature that needs more than `Found`, or that decides the
 * severity or the blame only after all its rules have run, names its own `Result`.
 */
export interface Rule<Facts, Result = Found> {
  code: Code
  find: (facts: Facts) => Result | null
}

export interface Match<Facts, Result> {
  rule: Rule<Facts, Result>
  found: Result
}

/** Runs rules in their order. It is lazy, so a caller that takes the first match runs no further rule. */
export function* runRules<Facts, Result>(
  rules: readonly Rule<Facts, Result>[],
  facts: Facts,
): Generator<Match<Facts, Result>, void> {
  for (const rule of rules) {
    const found = rule.find(facts)
    if (found !== null) yield { rule, found }
  }
}

function evidenceIn(list: EvidenceList): Evidence[] {
  return list.flatMap((item) => {
    if (!item) return []
    return typeof item === 'string' ? { kind: 'text', text: item } : item
  })
}

/** Completes what a rule found from the catalogue. */
export function findingOf(code: Code, found: Found): Finding {
  const info = CODES[code]
  const { severity, message, blame, next = null, title = info.title, stage = info.stage } = found
  const { advice = info.fix, snippets = [], delay = null } = found
  const evidence = evidenceIn(found.evidence)
  return { code, severity, title, stage, message, evidence, remedy: { advice, snippets, delay }, blame, next }
}

/** A row of a decision. The first whose `when` holds decides. */
export interface DecisionRow<Meaning, Seen extends unknown[]> {
  means: Meaning
  when: (...seen: Seen) => boolean
}

export function decideByTable<Meaning, Seen extends unknown[]>(
  signs: readonly DecisionRow<Meaning, Seen>[],
  ...seen: Seen
) {
  return signs.find(({ when }) => when(...seen))?.means
}
