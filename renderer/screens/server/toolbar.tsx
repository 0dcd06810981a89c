import { Button, Popover, Radio, Stack, Switch, Text, TextInput } from '@mantine/core'
import { Globe, RefreshCw } from 'lucide-react'
import type { Ref } from 'react'
import { pairToReport } from '../../../shared/between/report.ts'
import { checkToReport } from '../../../shared/check/report.ts'
import type { CheckResult } from '../../../shared/check/result.ts'
import { PUBLIC_RESOLVER } from '../../../shared/findings/action.ts'
import { toMarkdown } from '../../../shared/report/markdown.ts'
import { call } from '../../api/client.ts'
import { refresh, useCommand } from '../../api/queries.ts'
import { CopyButton } from '../../components/copy.tsx'
import { useAction } from '../../components/use-action.ts'
import { buttonFor } from '../../report/action-button.tsx'
import { chooseResolver, startCheck, useResolver } from './store.ts'
import type { ServerPageData } from './use-page-data.ts'

function checkLabel(report: CheckResult | null, isRunning: boolean): string {
  if (isRunning) return 'Checking…'
  if (!report) return 'Check'
  return report.heldUntil === null ? 'Check again' : 'Check anyway'
}

/** Whether the report below offers a further test, which is then the next step. */
function offersMore({ report, pair }: ServerPageData): boolean {
  if (pair.report) return true
  return report !== null && (report.verdict !== 'failing' || report.findings[0]?.code === 'address.private')
}

export function Actions({
  data,
  isBusy,
  checkButton,
}: {
  data: ServerPageData
  isBusy: boolean
  checkButton: Ref<HTMLButtonElement>
}) {
  const { report, record, own, check, pair } = data
  const { subject } = pair
  const isRunning = check?.kind === 'running'
  const next = isBusy ? null : data.status?.next
  const isCheckNext = next?.command === 'check' || (!isBusy && pair.leads && !offersMore(data))
  const homeservers = [record?.homeserver, own].filter((one) => one !== undefined)
  return (
    <>
      {/* Not disabled while it runs, which would take the keyboard's focus away. */}
      <Button
        ref={checkButton}
        variant={isCheckNext ? 'filled' : 'default'}
        size="xs"
        leftSection={<RefreshCw size={14} aria-hidden />}
        aria-disabled={isRunning}
        onClick={() => startCheck(subject, { ignoreBackoff: report !== null && report.heldUntil !== null })}
      >
        {checkLabel(report, isRunning)}
      </Button>
      {next && !isCheckNext && buttonFor(next, { realm: subject.realm, homeservers }, true)}
    </>
  )
}

export function Tools({
  data: {
    report,
    pairResult,
    pair: { subject },
  },
}: {
  data: ServerPageData
}) {
  return (
    <>
      {subject.realm === 'own' && (
        <>
          <WatchSwitch server={subject.server} />
          <ResolverMenu />
        </>
      )}
      {report && (
        <CopyButton
          labelled
          label="Copy report"
          text={() => toMarkdown(pairResult ? pairToReport(pairResult) : checkToReport(report))}
        />
      )}
    </>
  )
}

function WatchSwitch({ server }: { server: string }) {
  const watched = useCommand('watch.status', null).data?.servers
  const change = useAction(async (isWanted: boolean) => {
    await (isWanted ? call('watch.add', { servers: [server] }) : call('watch.remove', { server }))
    await refresh('watch.status')
  })
  return (
    <Switch
      size="xs"
      label="Watch"
      mr={4}
      checked={watched?.some((one) => one.server === server) ?? false}
      onChange={(event) => change.run(event.currentTarget.checked)}
    />
  )
}

const PUBLIC_RESOLVERS = [
  PUBLIC_RESOLVER,
  { address: '1.1.1.1', name: 'Cloudflare' },
  { address: '8.8.8.8', name: 'Google' },
]

/** A local resolver or the hosts file can hide what the rest of the world sees. */
function ResolverMenu() {
  const dns = useResolver()
  return (
    <Popover position="bottom-end" width={270} shadow="md" trapFocus returnFocus>
      <Popover.Target>
        <Button variant="default" size="xs" leftSection={<Globe size={14} aria-hidden />}>
          {dns === null ? 'Resolver' : `Resolver: ${dns}`}
        </Button>
      </Popover.Target>
      <Popover.Dropdown>
        <Stack gap="xs">
          <Radio.Group
            label="DNS resolver for checks"
            value={dns ?? ''}
            onChange={(value) => chooseResolver(value || null)}
          >
            <Stack gap={6} mt={6}>
              <Radio size="xs" value="" label="As in Settings" />
              {PUBLIC_RESOLVERS.map(({ address, name }) => (
                <Radio key={address} size="xs" value={address} label={`${name} (${address})`} />
              ))}
            </Stack>
          </Radio.Group>
          <TextInput
            size="xs"
            aria-label="Another resolver"
            placeholder="Another, as IP or IP:PORT"
            maxLength={50}
            value={dns ?? ''}
            onChange={(event) => chooseResolver(event.currentTarget.value.trim() || null)}
          />
          <Text size="xs" c="dimmed">
            A public resolver sees the records that other servers see, and skips this computer's hosts file.
          </Text>
        </Stack>
      </Popover.Dropdown>
    </Popover>
  )
}
