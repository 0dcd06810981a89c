import { Stack, Table, Text } from '@mantine/core'
import { printable } from '../../shared/basics/text.ts'
import { formatDuration } from '../../shared/basics/time.ts'
import { titleOfCode } from '../../shared/findings/codes.ts'
import { displayedOutcomeOf, type AssessedAttempt } from '../../shared/history/assessment.ts'
import type { Attempt } from '../../shared/history/attempt.ts'
import { RETRY_SOURCES } from '../../shared/history/schedule.ts'
import { Callout } from './callout.tsx'
import { formatExact } from './date-formats.ts'
import { STATES } from './states.ts'
import { stepLabel, Waterfall } from './waterfall.tsx'

/** A screen reader announces the state `error`, which would be wrong for a past attempt. */
const SEVERITY_STATES = { error: 'failing', warning: 'warning', info: 'info' } as const

function facts({ startedAt, steps, endpoint, software, retry }: Attempt): [name: string, value: string | null][] {
  return [
    ['Tried', formatExact(startedAt)],
    ...steps.map((step): [string, string] => [stepLabel(step.name), step.detail]),
    ['Endpoint', endpoint && `${endpoint.address} port ${endpoint.port}, as ${endpoint.host}`],
    ['Software', software && `${software.name} ${software.version}`],
    ['Retry interval', retry && `${formatDuration(retry.intervalMs)}, from ${RETRY_SOURCES[retry.source]}`],
    ['Next attempt', retry && formatExact(retry.nextAttemptAt)],
  ]
}

/** A deep attempt's findings each get a callout, and one of them may already say why it failed. */
function AttemptOutcome({ attempt: { outcome, cause, detail, assessment } }: { attempt: AssessedAttempt }) {
  const problems = assessment?.problems ?? []
  const standing = displayedOutcomeOf({ outcome, verdict: assessment?.verdict ?? null })
  return (
    <Stack gap="xs">
      {!problems.some(({ code }) => code === cause) && (
        <Callout state={standing} title={cause === null ? STATES[standing].label : titleOfCode(cause)}>
          {standing === 'impaired' ? 'The server accepts messages, but fails a deep examination.' : printable(detail)}
        </Callout>
      )}
      {problems.map(({ code, severity, message }, index) => (
        <Callout key={index} state={code === cause ? outcome : SEVERITY_STATES[severity]} title={titleOfCode(code)}>
          {printable(message)}
        </Callout>
      ))}
    </Stack>
  )
}

/** One attempt: how it ended, its waterfall, and what each step saw. */
export function AttemptDetail({ attempt }: { attempt: AssessedAttempt }) {
  return (
    <Stack gap="md">
      <AttemptOutcome attempt={attempt} />
      <Waterfall steps={attempt.steps} />
      <Table fz="xs" verticalSpacing={5} horizontalSpacing={0} layout="fixed">
        <Table.Tbody>
          {facts(attempt).map(
            ([name, value], index) =>
              value && (
                <Table.Tr key={index}>
                  <Table.Th scope="row" w={104} fw={400} c="dimmed">
                    {name}
                  </Table.Th>
                  <Table.Td>
                    <Text inherit style={{ overflowWrap: 'anywhere' }}>
                      {printable(value)}
                    </Text>
                  </Table.Td>
                </Table.Tr>
              ),
          )}
        </Table.Tbody>
      </Table>
    </Stack>
  )
}
