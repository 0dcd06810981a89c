import { Button, Text } from '@mantine/core'
import { Link } from 'wouter'
import { plural } from '../../../shared/basics/text.ts'
import { useAttention } from '../../attention/use-attention.ts'
import { Panel } from '../../components/panel.tsx'
import { DemoLabel, StateIcon } from '../../components/state-badge.tsx'
import classes from './start.module.css'

/** Nothing is shown until there is a homeserver or a watched server to speak of. */
export function NeedsAttention() {
  const { concerns, sources } = useAttention()
  const seen = [
    sources.homeservers > 0 && plural(sources.homeservers, 'connected homeserver'),
    sources.watched > 0 && plural(sources.watched, 'watched server'),
  ].filter(Boolean)
  if (concerns.length === 0 && seen.length === 0) return null
  if (concerns.length === 0) {
    return (
      <Panel title="Needs attention">
        <Text size="sm" c="dimmed">
          Nothing so far, from {seen.join(' and ')}.
        </Text>
      </Panel>
    )
  }
  return (
    <Panel title="Needs attention" flush>
      <ul className={classes.concerns}>
        {concerns.map(({ state, title, detail, realm, action }) => (
          <li key={`${title} ${action.href}`}>
            <StateIcon state={state} size={16} labelled />
            <div>
              <b>{title}</b> <span>{detail}</span>
            </div>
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
