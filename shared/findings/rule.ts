import type { Action } from './action.ts'
import {
  CODES,
  fixOfCode,
  stageOfCode,
  titleOfCode,
  type Code,
  type NarrowerTitle,
  type Severity,
  type Stage,
} from './codes.ts'
import type { Evidence } from './evidence.ts'
import type { Blame, Finding, Snippet } from './finding.ts'

/** Evidence as a rule lists it: a string is plain text, and whatever is empty or false is left out. */
export type EvidenceList = readonly (Evidence | string | false | null | undefined)[]

/** What a rule says about one case. Remote text goes through `excerpt` first, and never into a snippet. */
export interface Explanation {
  message: string
  evidence: EvidenceList
  /** By default, the catalogue's fix. */
  advice?: string
  snippets?: Snippet[]
  /** How long other servers may still see the mistake after the fix. */
  delay?: string
  next?: Action
  /** Only if the catalogue's title would mislead. */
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

interface RuleMatch<Facts, Result> {
  rule: Rule<Facts, Result>
  found: Result
}

/** Runs rules in their order. It is lazy, so a caller that takes the first match runs no further rule. */
export function* runRules<Facts, Result>(
  rules: readonly Rule<Facts, Result>[],
  facts: Facts,
): Generator<RuleMatch<Facts, Result>, void> {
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

/** A finding of which only the code and the message were kept. */
export function briefFinding(
  { code, severity, message }: Pick<Finding, 'code' | 'severity' | 'message'>,
  blame: Blame,
): Finding {
  const remedy = { advice: fixOfCode(code), snippets: [], delay: null }
  return {
    code,
    severity,
    title: titleOfCode(code),
    stage: stageOfCode(code),
    message,
    evidence: [],
    remedy,
    blame,
    next: null,
  }
}

/** A row of a decision table. */
export interface DecisionRow<Meaning, Facts extends unknown[]> {
  means: Meaning
  when: (...facts: Facts) => boolean
}

/** The first row whose `when` is true decides. */
export function decideByTable<Meaning, Facts extends unknown[]>(
  rows: readonly DecisionRow<Meaning, Facts>[],
  ...facts: Facts
): Meaning | undefined {
  return rows.find(({ when }) => when(...facts))?.means
}
