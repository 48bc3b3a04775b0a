"""Most tests give the libraries the same small work, so each does a piece of it only once."""

import pickle
from functools import cache

from great_expectations import ExpectationSuite
from great_expectations.core import ExpectationSuiteValidationResult
from great_expectations.expectations import ExpectColumnToExist
from great_expectations.expectations.expectation import ColumnMapExpectation

_MOST_CELLS = 1_000


def remembering_validations(start_engine):
    """Wrap `start_engine`, so that an expectation is run only once on the same few cells."""
    engine, answers = cache(start_engine), {}

    def validate(frame, suite):
        if frame.size > _MOST_CELLS:
            return engine()(frame, suite)
        questions = dict(_questions(frame, suite))
        if new := [one for one in suite.expectations if questions[_number(one)] not in answers]:
            asked = ExpectationSuite(name=suite.name, expectations=new)
            for result in engine()(frame, asked).results:
                answers[questions[_number(result.expectation_config)]] = result
        results = [answers[question] for question in questions.values()]
        success = all(result.success for result in results)
        return ExpectationSuiteValidationResult(success, results, suite.name)

    return lambda: validate


def _questions(frame, suite):
    """Yield each expectation's number, and everything that its result can depend on."""
    rows = pickle.dumps(frame.index.tolist())
    cells = {name: (str(one.dtype), pickle.dumps(one.tolist())) for name, one in frame.items()}
    for one in suite.expectations:
        if isinstance(one, ExpectColumnToExist):
            seen = tuple(frame.columns)
        elif isinstance(one, ColumnMapExpectation) and not one.row_condition:
            seen = rows, cells.get(one.column)
        else:
            seen = rows, *cells.items()
        yield _number(one), (type(one), repr(one.dict()), seen)


def _number(expectation):
    return expectation.meta["rule"]


def remembering_panels(draw_panels):
    """Wrap `draw_panels`, so that Matplotlib draws the same figures only once."""
    drawn = {}

    def draw(*arguments):
        if (question := repr(arguments)) not in drawn:
            drawn[question] = draw_panels(*arguments)
        return dict(drawn[question])

    return draw
