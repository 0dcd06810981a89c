import { z } from 'zod'
import { LogResult } from '../log/result.ts'
import { SweepTarget } from '../sweep/sweep.ts'

export const ListFormat = z.enum(['send-join', 'members', 'sync', 'state', 'export', 'destinations', 'table', 'list'])
export type ListFormat = z.infer<typeof ListFormat>

/** What Fedlens understood of a file. `notices` is what it skipped or had to assume. */
export const ParsedFile = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('servers'),
    format: ListFormat,
    targets: z.array(SweepTarget),
    duplicates: z.int(),
    notices: z.array(z.string()),
  }),
  z.object({ kind: z.literal('log'), log: LogResult, notices: z.array(z.string()) }),
  z.object({ kind: z.literal('recording') }),
])
export type ParsedFile = z.infer<typeof ParsedFile>
export type ParsedLog = Extract<ParsedFile, { kind: 'log' }>
