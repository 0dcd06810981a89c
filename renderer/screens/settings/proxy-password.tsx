import { Checkbox, PasswordInput, Text } from '@mantine/core'
import { useId } from 'react'
import type { Keeping } from '../../../shared/alerts/channel.ts'
import { KEEPING_NOTES } from '../../../shared/alerts/wording.ts'
import { useCommand } from '../../hooks/use-command.ts'
import classes from './setting-row.module.css'

export interface PasswordDraft {
  proxyPassword: string
  mayKeepPlain: boolean
}

interface Props {
  draft: PasswordDraft
  onChange: (draft: PasswordDraft) => void
  /** How the saved password is kept. Null where there is none for the address in the form. */
  keeping: Keeping | null
  /** A password has been typed, here or in the address. */
  isNew: boolean
}

/** Finding out whether there is a keychain may ask the user to unlock it, so this appears only with a new password. */
function PlainConsent({ draft, onChange }: Props) {
  if (useCommand('alerts.hasKeychain', null).data !== false) return null
  return (
    <Checkbox
      className={classes.below}
      pt="xs"
      label="Keep it unencrypted, in a file that only my account can read"
      description="There is no keychain here. Without this, you must enter it again at each start."
      checked={draft.mayKeepPlain}
      onChange={(event) => onChange({ ...draft, mayKeepPlain: event.currentTarget.checked })}
    />
  )
}

export function ProxyPasswordRow(props: Props) {
  const id = useId()
  const { draft, onChange, keeping, isNew } = props
  const help = keeping && !isNew ? KEEPING_NOTES[keeping] : "For the user in the proxy's address."
  return (
    <div className={classes.row}>
      <div>
        <Text component="label" htmlFor={id} size="sm" fw={550}>
          Proxy password
        </Text>
        <Text size="xs" c="dimmed" mt={2}>
          {help}
        </Text>
      </div>
      <PasswordInput
        id={id}
        size="xs"
        autoComplete="off"
        placeholder={keeping ? 'Saved. Type to replace it' : 'None saved'}
        value={draft.proxyPassword}
        onChange={(event) => onChange({ ...draft, proxyPassword: event.currentTarget.value })}
      />
      {isNew && <PlainConsent {...props} />}
    </div>
  )
}
