project:
  type: website
  output-dir: _docs

lang: en-GB

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
    html-math-method: mathml

website:
  title: probfc
  search: true
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    contents:
      - text: Overview
        href: index.ipynb
      - section: Tutorials
        contents:
          - tutorials/first_forecast.ipynb
          - tutorials/own_file.ipynb
          - tutorials/choosing.ipynb
          - tutorials/judging.ipynb
          - tutorials/decisions.ipynb
          - tutorials/calibrating.ipynb
          - tutorials/operating.ipynb
          - tutorials/many_series.ipynb
          - tutorials/research.ipynb
      - results.ipynb
      - section: The core
        contents:
          - core/forecast.ipynb
          - core/base.ipynb
          - core/hooks.ipynb
          - core/answers.ipynb
          - core/residuals.ipynb
          - core/distributions.ipynb
          - core/interpolation.ipynb
          - core/paths.ipynb
          - core/history.ipynb
          - core/features.ipynb
          - core/seasons.ipynb
          - core/resampling.ipynb
          - section: Internals
            contents:
              - core/timeline.ipynb
              - core/opening.ipynb
              - core/closures.ipynb
              - core/months.ipynb
              - core/snapping.ipynb
              - core/calendars.ipynb
              - core/holidays.ipynb
              - core/series.ipynb
              - core/words.ipynb
              - core/tables.ipynb
              - core/design.ipynb
              - core/bounded.ipynb
              - core/sharing.ipynb
              - core/contents.ipynb
              - core/plots.ipynb
              - core/axes.ipynb
              - core/checks.ipynb
              - core/arguments.ipynb
              - core/requests.ipynb
              - core/columns.ipynb
              - core/learned.ipynb
              - core/steps.ipynb
              - core/weights.ipynb
              - core/evolving.ipynb
              - core/keywords.ipynb
              - core/parallel.ipynb
              - core/progress.ipynb
              - core/processes.ipynb
              - core/checkpoints.ipynb
              - core/arrays.ipynb
              - core/kernel_cache.ipynb
              - core/compiling.ipynb
              - core/files.ipynb
              - core/lazy.ipynb
              - core/moved.ipynb
      - section: Evaluation
        contents:
          - evaluation/scores.ipynb
          - evaluation/backtesting.ipynb
          - evaluation/results.ipynb
          - evaluation/significance.ipynb
          - evaluation/testing.ipynb
          - section: Internals
            contents:
              - evaluation/origins.ipynb
              - evaluation/plans.ipynb
              - evaluation/records.ipynb
              - evaluation/scheduling.ipynb
              - evaluation/diagnostics.ipynb
      - section: Other people's models
        contents:
          - regression/forecaster.ipynb
          - regression/function.ipynb
      - section: Multi-quantile regression
        contents:
          - quantile/regressor.ipynb
          - quantile/penalties.ipynb
          - quantile/tuning.ipynb
          - quantile/tails.ipynb
          - quantile/simulation.ipynb
          - quantile/forecaster.ipynb
          - section: Internals
            contents:
              - quantile/problem.ipynb
              - quantile/interior_point.ipynb
              - quantile/grams.ipynb
              - quantile/factors.ipynb
              - quantile/rows.ipynb
              - quantile/newton.ipynb
              - quantile/kernels.ipynb
              - quantile/solver.ipynb
      - section: Curves
        contents:
          - curves/regressor.ipynb
          - curves/depth.ipynb
          - curves/calendar.ipynb
          - curves/calibration.ipynb
          - curves/difficulty.ipynb
          - curves/forecaster.ipynb
          - section: Internals
            contents:
              - curves/components.ipynb
              - curves/stepwise.ipynb
              - curves/sets.ipynb
              - curves/ranks.ipynb
              - curves/days.ipynb
              - curves/table.ipynb
              - curves/one_day.ipynb
              - curves/tridiagonal.ipynb
              - curves/shortcut.ipynb
              - curves/scenarios.ipynb
      - section: Experts
        contents:
          - experts/neighbors.ipynb
          - experts/aggregation.ipynb
          - experts/forecaster.ipynb
          - section: Internals
            contents:
              - experts/kernels.ipynb
              - experts/fast_mixture.ipynb
      - section: Long horizons
        contents:
          - horizon/intervals.ipynb
          - horizon/processes.ipynb
          - horizon/theory.ipynb
          - horizon/regressors.ipynb
          - horizon/covariates.ipynb
          - horizon/low_frequency.ipynb
          - horizon/robust.ipynb
          - horizon/slow_errors.ipynb
          - horizon/jackknife.ipynb
          - horizon/forecaster.ipynb
          - section: Internals
            contents:
              - horizon/lasso_path.ipynb
              - horizon/lasso_folds.ipynb
              - horizon/running.ipynb
              - horizon/smoothing.ipynb
              - horizon/paths.ipynb
              - horizon/laws.ipynb
      - section: Conformal calibration
        contents:
          - conformal/guarantee.ipynb
          - conformal/tracking.ipynb
          - conformal/scorecasting.ipynb
          - conformal/wrappers.ipynb
          - conformal/scores.ipynb
          - conformal/bootstrap.ipynb
          - conformal/tables.ipynb
          - conformal/failures.ipynb
          - section: Internals
            contents:
              - conformal/ledger.ipynb
              - conformal/laws.ipynb
              - conformal/wrapping.ipynb
              - conformal/settings.ipynb
              - conformal/kernels.ipynb
      - section: Additive and index models
        contents:
          - additive/additive.ipynb
          - additive/backward.ipynb
          - additive/indices.ipynb
          - additive/groups.ipynb
          - additive/pursuit.ipynb
          - additive/selection.ipynb
          - additive/sparse.ipynb
          - additive/penalty_search.ipynb
          - additive/smi.ipynb
          - additive/averaging.ipynb
          - section: Internals
            contents:
              - additive/splines.ipynb
              - additive/reml.ipynb
              - additive/terms.ipynb
              - additive/index_base.ipynb
      - section: Baselines
        contents:
          - baselines/naive.ipynb
          - baselines/simple.ipynb
          - baselines/smoothing.ipynb
          - baselines/sarima.ipynb
          - baselines/adjusted.ipynb
          - baselines/gas.ipynb
          - baselines/slots.ipynb
          - baselines/robust_bayes.ipynb
      - section: The automatic forecaster
        contents:
          - auto/forecaster.ipynb
          - auto/combination.ipynb
          - auto/record.ipynb
          - auto/weights.ipynb
          - auto/spread.ipynb
          - auto/calibration.ipynb
          - auto/choice.ipynb
          - auto/across.ipynb
          - auto/pooled.ipynb
          - auto/pooled_counts.ipynb
          - auto/lessons.ipynb
          - auto/smoothing.ipynb
          - auto/theta.ipynb
          - auto/double_seasonal.ipynb
          - auto/direct.ipynb
          - auto/similar_days.ipynb
          - auto/day_ahead.ipynb
          - auto/next_day.ipynb
          - auto/calendar.ipynb
          - auto/special_days.ipynb
          - auto/shutdowns.ipynb
          - auto/counts.ipynb
          - section: Internals
            contents:
              - auto/member.ipynb
              - auto/scales.ipynb
              - auto/cleaning.ipynb
              - auto/laws.ipynb
              - auto/filters.ipynb
              - auto/summaries.ipynb
              - auto/covariates.ipynb
              - auto/clock.ipynb
              - auto/date_columns.ipynb
              - auto/curves.ipynb
              - auto/shrinkage.ipynb
              - auto/hourly.ipynb
              - auto/effects.ipynb
              - auto/answer.ipynb
              - auto/findings.ipynb
              - auto/tracks.ipynb
              - auto/pooled_rows.ipynb
              - auto/teaching.ipynb
      - section: Many series
        contents:
          - panel/forecasting.ipynb
          - panel/results.ipynb
          - panel/copula.ipynb
          - section: Internals
            contents:
              - panel/jobs.ipynb
              - panel/kept.ipynb
              - panel/sums.ipynb
              - panel/plots.ipynb
              - panel/workers.ipynb
              - panel/learning.ipynb
      - section: The command line
        contents:
          - cli/main.ipynb
          - section: Internals
            contents:
              - cli/methods.ipynb
              - cli/options.ipynb
              - cli/inputs.ipynb
              - cli/outputs.ipynb
              - cli/commands.ipynb
              - cli/messages.ipynb
      - section: Reading tables
        contents:
          - reading/table.ipynb
          - section: Internals
            contents:
              - reading/sources.ipynb
              - reading/lines.ipynb
              - reading/headings.ipynb
              - reading/layout.ipynb
              - reading/repeats.ipynb
              - reading/cells.ipynb
              - reading/faults.ipynb
              - reading/numbers.ipynb
              - reading/values.ipynb
              - reading/dates.ipynb
              - reading/zones.ipynb
              - reading/stamps.ipynb
              - reading/clocks.ipynb
              - reading/shapes.ipynb
              - reading/periods.ipynb
              - reading/choices.ipynb
              - reading/stacks.ipynb
              - reading/series.ipynb
      - section: Saving
        contents:
          - storage/files.ipynb
          - storage/attributes.ipynb
          - section: Internals
            contents:
              - storage/parts.ipynb
              - storage/allowed.ipynb
              - storage/archive.ipynb
      - section: Data sets
        contents:
          - datasets/descriptions.ipynb
          - datasets/catalogue.ipynb
          - section: Internals
            contents:
              - datasets/download.ipynb
              - datasets/retries.ipynb
              - datasets/wind.ipynb
              - datasets/french_load.ipynb
              - datasets/calls.ipynb
              - datasets/epex.ipynb
              - datasets/montreal.ipynb
      - section: Replications
        contents:
          - replications/wind.ipynb
          - replications/curves_simulations.ipynb
          - replications/french_load.ipynb
          - replications/calls.ipynb
          - replications/long_horizon_simulations.ipynb
          - replications/epex.ipynb
          - replications/conformal_ar2.ipynb
          - replications/montreal.ipynb
      - section: Benchmarks
        contents:
          - benchmarks/field.ipynb
          - benchmarks/arena.ipynb
          - benchmarks/members.ipynb
          - benchmarks/quantile_defaults.ipynb
          - benchmarks/quantile_solver.ipynb
          - benchmarks/quantile_forecasts.ipynb
          - benchmarks/curves.ipynb
          - benchmarks/experts.ipynb
          - benchmarks/long_horizon.ipynb
          - benchmarks/conformal.ipynb
          - benchmarks/additive.ipynb
          - benchmarks/panel.ipynb
          - benchmarks/sums.ipynb
          - benchmarks/reading.ipynb
          - benchmarks/startup.ipynb
      - section: Reference
        contents:
          - api/probfc.ipynb
          - api/baselines.ipynb
          - api/modules.ipynb
          - api/renderer.ipynb
      - CONTRIBUTING.md
