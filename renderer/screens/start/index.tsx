import { Anchor, Button, Text } from '@mantine/core'
import { FileInput, ScrollText, Server } from 'lucide-react'
import { Link } from 'wouter'
import { formatCount, plural, printable } from '../../../shared/basics/text.ts'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { useCommand } from '../../api/queries.ts'
import { withoutRepeats } from '../../attention/items.ts'
import { useAttention } from '../../attention/use-attention.ts'
import { Page, Summary } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { DemoLabel, StateBadge, StateIcon } from '../../components/state-badge.tsx'
import { PastTime, RelativeTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { chooseFile, openSampleLog } from '../open/store.ts'
import { sweepPath } from '../sweeps/paths.ts'
import { KindBadges, PartialBadge } from '../sweeps/sweep-badges.tsx'
import { startDemo } from '../sweeps/sweep-commands.ts'
import { CheckForm } from './check-form.tsx'
import { TaskCard } from './task-card.tsx'
import classes from './start.module.css'

export default function StartScreen() {
  const demo = useAction(startDemo)
  const sample = useAction(openSampleLog)
  const isConnected = useCommand('homeservers.list', null).data?.some(({ realm }) => realm === 'own') ?? false

  return (
    <Page title="Start" answer="Find out why federation is broken, when it will be retried, and what to do now.">
      <CheckForm />
      <NeedsAttention />
      <div className={classes.cards}>
        <TaskCard
          icon={Server}
          title="Who is not getting my messages?"
          text="See which servers have not received your messages, reset their backoff, and follow the catch-up."
        >
          <Button component={Link} href="/homeserver" variant="default" size="xs">
            {isConnected ? 'Open my homeserver' : 'Connect a homeserver'}
          </Button>
        </TaskCard>
        <TaskCard
          icon={ScrollText}
          title="What does this log mean?"
          text="Drop a Synapse log anywhere in this window, to see what fails and whose fault it is."
        >
          <Button variant="default" size="xs" onClick={chooseFile}>
            Open a log…
          </Button>
          <Button variant="default" size="xs" onClick={() => sample.run()}>
            Try a sample
          </Button>
        </TaskCard>
        <TaskCard
          icon={FileInput}
          title="Which servers in this room are up?"
          text="Drop or paste a list of servers or a /send_join response, to try every server in it."
        >
          <Button variant="default" size="xs" onClick={chooseFile}>
            Open a file…
          </Button>
          <Button variant="default" size="xs" loading={demo.pending} onClick={() => demo.run()}>
            Try the demo
          </Button>
        </TaskCard>
      </div>
      <RecentSweeps />
    </Page>
  )
}

/** Nothing is shown until there is a homeserver or a watched server. */
function NeedsAttention() {
  const { items, sources } = useAttention()
  const monitored = [
    sources.homeservers > 0 && plural(sources.homeservers, 'connected homeserver'),
    sources.watched > 0 && plural(sources.watched, 'watched server'),
  ].filter(Boolean)
  if (items.length === 0 && monitored.length === 0) return null
  if (items.length === 0) {
    return (
      <Panel title="Needs attention">
        <Text size="sm" c="dimmed">
          No fault is known of {monitored.join(' and ')}.
        </Text>
      </Panel>
    )
  }
  return (
    <Panel title="Needs attention" flush>
      <ul className={classes.items}>
        {withoutRepeats(items).map(({ state, title, detail, at, realm, action }) => (
          <li key={`${title} ${action.href}`}>
            <StateIcon state={state} size={16} labelled />
            <div>
              <Summary text={title} /> <span>{detail}</span>
            </div>
            {at && (
              <Text size="xs" c="dimmed" flex="none">
                <PastTime at={at} />
              </Text>
            )}
            {realm === 'demo' && <DemoLabel />}
            <Button
              component={Link}
              href={action.href}
              size="xs"
              variant="default"
              flex="none"
              aria-label={`${action.label}: ${title}`}
            >
              {action.label}
            </Button>
          </li>
        ))}
      </ul>
    </Panel>
  )
}

const MAX_SWEEPS = 5

function RecentSweeps() {
  const query = useCommand('sweeps.list', null)
  if (!query.error && !query.data?.length) return null

  const all = (query.data?.length ?? 0) > MAX_SWEEPS && (
    <Anchor component={Link} href="/sweeps" size="sm" mr={6}>
      All sweeps
    </Anchor>
  )
  return (
    <Panel title="Recent sweeps" actions={all} flush>
      <Loaded query={query}>
        {(sweeps) => sweeps.slice(0, MAX_SWEEPS).map((sweep) => <SweepRow key={sweep.id} sweep={sweep} />)}
      </Loaded>
    </Panel>
  )
}

function SweepRow({ sweep }: { sweep: Sweep }) {
  const { name, status, counts, total, startedAt } = sweep
  return (
    <Link href={sweepPath(sweep)} className={classes.sweep}>
      <span className={classes.name}>{printable(name)}</span>
      <KindBadges sweep={sweep} />
      {status !== 'finished' && <StateBadge state={status} />}
      <PartialBadge sweep={sweep} />
      <span className={classes.result}>
        {formatCount(counts.reachable)} of {formatCount(total)} reachable
      </span>
      <span className={classes.when}>
        <RelativeTime at={startedAt} />
      </span>
    </Link>
  )
}
