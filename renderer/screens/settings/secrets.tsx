import { Checkbox, PasswordInput, Text, type CheckboxProps } from '@mantine/core'
import { useId } from 'react'
import { SECRET_STORAGE_NOTES, type SecretStorage } from '../../../shared/watch/channel.ts'
import { useCommand } from '../../api/queries.ts'
import type { PasswordDraft } from './drafts.ts'
import classes from './settings.module.css'

/** Asks whether a secret may be written to disk where there is no keychain. */
export function PlainConsent(props: Omit<CheckboxProps, 'label' | 'description'>) {
  return (
    <Checkbox
      {...props}
      label="Keep the secret unencrypted, in a file that only my account can read"
      description="This computer has no keychain. If you leave this off, you must enter the secret again at each start."
    />
  )
}

interface Props {
  draft: PasswordDraft
  onChange: (draft: PasswordDraft) => void
  /** How the saved password is kept. Null where there is none. */
  keeping: SecretStorage | null
  /** The form's address is not the one that the password was saved for. */
  isMoved: boolean
  /** A password has been typed, here or in the address. */
  isNew: boolean
}

export function ProxyPasswordRow(props: Props) {
  const id = useId()
  const { draft, onChange, keeping, isMoved, isNew } = props
  const saved = isMoved
    ? 'Enter the password again. The saved one is only for the old address.'
    : keeping && SECRET_STORAGE_NOTES[keeping]
  const help = keeping && !isNew ? saved : "For the user in the proxy's address."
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
        placeholder={keeping && !isMoved ? 'Saved. Type to replace it' : 'None saved'}
        value={draft.proxyPassword}
        onChange={(event) => onChange({ ...draft, proxyPassword: event.currentTarget.value })}
      />
      {isNew && <ConsentIfNoKeychain {...props} />}
    </div>
  )
}

/** Finding out whether there is a keychain may ask the user to unlock it, so this appears only with a new password. */
function ConsentIfNoKeychain({ draft, onChange }: Props) {
  if (useCommand('alerts.hasKeychain', null).data !== false) return null
  return (
    <PlainConsent
      className={classes.below}
      pt="xs"
      checked={draft.mayKeepPlain}
      onChange={(event) => onChange({ ...draft, mayKeepPlain: event.currentTarget.checked })}
    />
  )
}
