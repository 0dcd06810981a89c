import type { ReactNode } from 'react'

/** One labelled value of a `<dl>`, which lays them out. */
export function Fact({ label, children }: { label: string; children: ReactNode }) {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{children}</dd>
    </div>
  )
}
