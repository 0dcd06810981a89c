import { Checkbox, type CheckboxProps } from '@mantine/core'

/** Asks whether a secret may be written to disk where there is no keychain. */
export function PlainConsent(props: Omit<CheckboxProps, 'label' | 'description'>) {
  return (
    <Checkbox
      {...props}
      label="Keep it unencrypted, in a file that only my account can read"
      description="There is no keychain here. Without this, you must enter it again at each start."
    />
  )
}
