import { Stack, Table, Text } from '@mantine/core'
import type { Attempt } from '../../shared/history/attempt.ts'
import { causeLabel } from '../../shared/check/causes.ts'
import { RETRY_SOURCES } from '../../shared/history/retry-sources.ts'
import { printable } from '../../shared/basics/text.ts'
import { formatDuration } from '../../shared/basics/time.ts'
import { stepLabel, Waterfall } from '../charts/waterfall.tsx'
import { Callout } from './callout.tsx'
import { STATES } from './states.ts'
import { formatExact } from './time.tsx'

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

/** One attempt: how it ended, its waterfall, and what each step saw. */
export function AttemptDetail({ attempt }: { attempt: Attempt }) {
  const { outcome, cause, detail, steps } = attempt
  return (
    <Stack gap="md">
      <Callout state={outcome} title={cause === null ? STATES[outcome].label : causeLabel(cause)}>
        {printable(detail)}
      </Callout>
      <Waterfall steps={steps} />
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
