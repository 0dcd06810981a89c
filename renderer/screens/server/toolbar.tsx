import { Button, Popover, Radio, Stack, Switch, Text, TextInput } from '@mantine/core'
import { Globe, RefreshCw } from 'lucide-react'
import type { Ref } from 'react'
import { PUBLIC_RESOLVER } from '../../../shared/findings/action.ts'
import { toMarkdown } from '../../../shared/report/markdown.ts'
import { isOfferedIn, statusToReport } from '../../../shared/status/report.ts'
import type { ServerStatus } from '../../../shared/status/result.ts'
import { call } from '../../api/client.ts'
import { refresh, useCommand } from '../../api/queries.ts'
import { CopyButton } from '../../components/copy.tsx'
import { useAction } from '../../components/use-action.ts'
import { afterThoroughConsent, buttonFor, type ActionScope } from '../../report/action-button.tsx'
import { chooseResolver, startCheck, useResolver } from './store.ts'
import type { ServerPageData } from './use-page-data.ts'

function checkLabel(status: ServerStatus | undefined, isRunning: boolean): string {
  if (isRunning) return 'Checking…'
  if (status?.check?.heldUntil) return 'Check anyway'
  if (status?.repeat.thorough) return 'Check again…'
  return (status?.check ?? status?.pair) ? 'Check again' : 'Check'
}

interface Props {
  data: ServerPageData
  scope: ActionScope
  checkButton: Ref<HTMLButtonElement>
}

export function Actions({ data: { status, next, reports, run, pair }, scope, checkButton }: Props) {
  const { subject } = pair
  const isRunning = run?.kind === 'running'
  const { thorough, dns } = status?.repeat ?? {}
  const chosenDns = useResolver()
  const check = () =>
    startCheck(subject, {
      thorough,
      dns: chosenDns ?? dns ?? undefined,
      ignoreBackoff: Boolean(status?.check?.heldUntil),
    })
  const isInHeader = next && next !== 'handover' && !isOfferedIn([reports.pair, reports.check], next)
  return (
    <>
      {/* Not disabled while it runs, which would take the keyboard's focus away. */}
      <Button
        ref={checkButton}
        variant={next === null ? 'filled' : 'default'}
        size="xs"
        leftSection={<RefreshCw size={14} aria-hidden />}
        aria-disabled={isRunning}
        onClick={thorough && !isRunning ? afterThoroughConsent(subject.server, check) : check}
      >
        {checkLabel(status, isRunning)}
      </Button>
      {isInHeader && buttonFor(next, scope, true)}
    </>
  )
}

export function Tools({ data: { status, run, pair } }: Pick<Props, 'data'>) {
  const { subject } = pair
  return (
    <>
      {subject.realm === 'own' && (
        <>
          <WatchSwitch server={subject.server} />
          <ResolverMenu />
        </>
      )}
      {status && status.at !== null && run?.kind !== 'running' && (
        <CopyButton labelled label="Copy report" text={() => toMarkdown(statusToReport(status))} />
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
