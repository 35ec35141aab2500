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
    grid:
      body-width: 950px  # for a line of 100 characters

website:
  title: probfc
  search: true
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    contents:
      - section: Start
        contents:
          - text: Overview
            href: index.ipynb
          - tutorials/first_forecast.ipynb
          - tutorials/own_file.ipynb
          - tutorials/choosing.ipynb
          - tutorials/judging.ipynb
          - tutorials/decisions.ipynb
          - tutorials/calibrating.ipynb
          - tutorials/operating.ipynb
          - tutorials/many_series.ipynb
      - section: Concepts
        contents:
          - concepts/questions.ipynb
          - core/paths.ipynb
          - concepts/calibration.ipynb
          - concepts/scores.ipynb
          - evaluation/scores.ipynb
          - concepts/backtests.ipynb
          - evaluation/backtesting.ipynb
          - evaluation/results.ipynb
          - evaluation/significance.ipynb
          - concepts/glossary.ipynb
      - section: Multi-quantile regression
        contents:
          - quantile/overview.ipynb
          - quantile/problem.ipynb
          - quantile/regressor.ipynb
          - quantile/penalties.ipynb
          - quantile/tuning.ipynb
          - quantile/tails.ipynb
          - quantile/simulation.ipynb
          - quantile/forecaster.ipynb
          - quantile/exercises.ipynb
          - replications/wind.ipynb
      - section: Conformal prediction
        contents:
          - conformal/overview.ipynb
          - conformal/guarantee.ipynb
          - conformal/tracking.ipynb
          - conformal/scorecasting.ipynb
          - conformal/wrappers.ipynb
          - conformal/scores.ipynb
          - conformal/tables.ipynb
          - conformal/failures.ipynb
          - conformal/exercises.ipynb
          - replications/conformal_ar2.ipynb
      - section: Sparse index models
        contents:
          - additive/overview.ipynb
          - additive/additive.ipynb
          - additive/splines.ipynb
          - additive/reml.ipynb
          - additive/indices.ipynb
          - additive/selection.ipynb
          - additive/sparse.ipynb
          - additive/penalty_search.ipynb
          - additive/smi.ipynb
          - additive/averaging.ipynb
          - additive/groups.ipynb
          - additive/pursuit.ipynb
          - additive/backward.ipynb
          - regression/forecaster.ipynb
          - conformal/bootstrap.ipynb
          - additive/exercises.ipynb
          - replications/montreal.ipynb
      - section: Curve-to-curve regression
        contents:
          - curves/overview.ipynb
          - curves/components.ipynb
          - curves/stepwise.ipynb
          - curves/sets.ipynb
          - curves/regressor.ipynb
          - curves/depth.ipynb
          - curves/calendar.ipynb
          - curves/calibration.ipynb
          - curves/difficulty.ipynb
          - curves/forecaster.ipynb
          - curves/exercises.ipynb
          - replications/curves_simulations.ipynb
          - replications/french_load.ipynb
      - section: Long-horizon intervals
        contents:
          - horizon/overview.ipynb
          - horizon/processes.ipynb
          - horizon/intervals.ipynb
          - horizon/theory.ipynb
          - horizon/regressors.ipynb
          - horizon/covariates.ipynb
          - horizon/low_frequency.ipynb
          - horizon/slow_errors.ipynb
          - horizon/robust.ipynb
          - horizon/forecaster.ipynb
          - horizon/exercises.ipynb
          - replications/long_horizon_simulations.ipynb
          - replications/long_horizon_regressions.ipynb
          - replications/epex.ipynb
      - section: Nearest-neighbour experts
        contents:
          - experts/overview.ipynb
          - experts/neighbors.ipynb
          - experts/aggregation.ipynb
          - experts/forecaster.ipynb
          - experts/exercises.ipynb
          - replications/calls.ipynb
      - section: Combining forecasters
        contents:
          - auto/overview.ipynb
          - auto/record.ipynb
          - auto/weights.ipynb
          - auto/spread.ipynb
          - auto/calibration.ipynb
          - auto/combination.ipynb
          - auto/choice.ipynb
          - auto/forecaster.ipynb
          - section: The members
            contents:
              - auto/smoothing.ipynb
              - auto/theta.ipynb
              - auto/structural.ipynb
              - auto/components.ipynb
              - auto/events.ipynb
              - auto/explanations.ipynb
              - auto/double_seasonal.ipynb
              - auto/direct.ipynb
              - auto/similar_days.ipynb
              - auto/day_ahead.ipynb
              - auto/next_day.ipynb
              - auto/calendar.ipynb
              - auto/special_days.ipynb
              - auto/closed_phases.ipynb
              - auto/shutdowns.ipynb
              - auto/repeats.ipynb
              - auto/noise.ipynb
              - auto/counts.ipynb
              - auto/count_year.ipynb
          - section: Many series
            contents:
              - auto/across.ipynb
              - auto/pooled.ipynb
              - auto/pooled_counts.ipynb
              - auto/lessons.ipynb
              - panel/copula.ipynb
          - auto/exercises.ipynb
          - benchmarks/field.ipynb
      - section: Research
        contents:
          - research/forecaster.ipynb
          - regression/function.ipynb
          - research/steps.ipynb
          - research/members.ipynb
          - research/inspecting.ipynb
          - research/testing.ipynb
          - evaluation/testing.ipynb
          - core/hooks.ipynb
          - core/answers.ipynb
      - section: Evidence
        contents:
          - results.ipynb
          - section: Accuracy
            contents:
              - benchmarks/arena.ipynb
              - benchmarks/members.ipynb
              - benchmarks/short_histories.ipynb
              - benchmarks/sums.ipynb
              - benchmarks/quantile_defaults.ipynb
          - section: Speed
            contents:
              - benchmarks/quantile_solver.ipynb
              - benchmarks/conformal.ipynb
              - benchmarks/additive.ipynb
              - benchmarks/curves.ipynb
              - benchmarks/long_horizon.ipynb
              - benchmarks/experts.ipynb
              - benchmarks/panel.ipynb
              - benchmarks/reading.ipynb
      - section: Reference
        contents:
          - api/probfc.ipynb
          - api/baselines.ipynb
          - api/modules.ipynb
          - core/forecast.ipynb
          - core/base.ipynb
          - core/features.ipynb
          - core/seasons.ipynb
          - panel/forecasting.ipynb
          - panel/results.ipynb
          - cli/main.ipynb
          - reading/table.ipynb
          - storage/files.ipynb
          - datasets/descriptions.ipynb
          - datasets/catalogue.ipynb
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
          - concepts/bibliography.ipynb
          - CONTRIBUTING.md
      - section: Appendix
        contents:
          - section: Series, calendars and the base class
            contents:
              - core/residuals.ipynb
              - core/distributions.ipynb
              - core/interpolation.ipynb
              - core/history.ipynb
              - core/resampling.ipynb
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
              - core/learned.ipynb
              - core/steps.ipynb
              - core/evolving.ipynb
              - core/keywords.ipynb
              - core/parallel.ipynb
              - core/progress.ipynb
              - core/processes.ipynb
              - core/checkpoints.ipynb
              - core/arrays.ipynb
              - core/kernel_cache.ipynb
              - core/files.ipynb
              - core/lazy.ipynb
              - core/moved.ipynb
          - section: Scheduling a backtest
            contents:
              - evaluation/origins.ipynb
              - evaluation/plans.ipynb
              - evaluation/records.ipynb
              - evaluation/scheduling.ipynb
              - evaluation/diagnostics.ipynb
          - section: The quantile solver
            contents:
              - quantile/interior_point.ipynb
              - quantile/grams.ipynb
              - quantile/factors.ipynb
              - quantile/rows.ipynb
              - quantile/newton.ipynb
              - quantile/kernels.ipynb
              - quantile/solver.ipynb
          - section: Conformal bookkeeping
            contents:
              - conformal/ledger.ipynb
              - conformal/laws.ipynb
              - conformal/wrapping.ipynb
              - conformal/settings.ipynb
              - conformal/kernels.ipynb
          - section: Terms and indices
            contents:
              - additive/terms.ipynb
              - additive/index_base.ipynb
          - section: Days and fast curves
            contents:
              - curves/ranks.ipynb
              - curves/days.ipynb
              - curves/table.ipynb
              - curves/one_day.ipynb
              - curves/tridiagonal.ipynb
              - curves/shortcut.ipynb
              - curves/scenarios.ipynb
          - section: Fast long horizons
            contents:
              - horizon/jackknife.ipynb
              - horizon/lasso_path.ipynb
              - horizon/lasso_folds.ipynb
              - horizon/running.ipynb
              - horizon/smoothing.ipynb
              - horizon/paths.ipynb
              - horizon/laws.ipynb
          - section: Fast experts
            contents:
              - experts/kernels.ipynb
              - experts/fast_mixture.ipynb
          - section: Parts of the members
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
          - section: Panels and workers
            contents:
              - panel/jobs.ipynb
              - panel/kept.ipynb
              - panel/sums.ipynb
              - panel/plots.ipynb
              - panel/workers.ipynb
              - panel/learning.ipynb
          - section: The command line
            contents:
              - cli/methods.ipynb
              - cli/options.ipynb
              - cli/inputs.ipynb
              - cli/outputs.ipynb
              - cli/commands.ipynb
              - cli/messages.ipynb
          - section: Parsers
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
          - section: Saved files
            contents:
              - storage/attributes.ipynb
              - storage/parts.ipynb
              - storage/allowed.ipynb
              - storage/archive.ipynb
          - section: Downloads and recipes
            contents:
              - datasets/download.ipynb
              - datasets/retries.ipynb
              - datasets/wind.ipynb
              - datasets/french_load.ipynb
              - datasets/calls.ipynb
              - datasets/epex.ipynb
              - datasets/montreal.ipynb
          - section: The book
            contents:
              - api/renderer.ipynb
