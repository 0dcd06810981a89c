import fc from 'fast-check'

// Property tests explore the same cases on every run. SEED=n explores others.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 4136) })
