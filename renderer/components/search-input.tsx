import { CloseButton, TextInput } from '@mantine/core'
import { Search } from 'lucide-react'
import { memo } from 'react'

interface Props {
  label: string
  value: string
  onChange: (value: string) => void
  width?: number
}

/** The box that filters a table. */
export const SearchInput = memo(function SearchInput({ label, value, onChange, width = 220 }: Props) {
  return (
    <TextInput
      size="xs"
      w={width}
      aria-label={label}
      placeholder={label}
      spellCheck={false}
      value={value}
      onChange={(event) => onChange(event.currentTarget.value)}
      leftSection={<Search size={13} aria-hidden />}
      rightSection={value && <CloseButton size="sm" aria-label="Clear" onClick={() => onChange('')} />}
    />
  )
})
