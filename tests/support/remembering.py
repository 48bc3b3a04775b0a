"""Most tests put the same small tables to Great Expectations, so it answers each question once."""

import pickle
from functools import cache


def remembering(start_engine):
    """Wrap `start_engine`, so that the same suite on the same small frame is run only once."""
    engine, answers = cache(start_engine), {}

    def validate(frame, suite):
        if frame.size > 1_000:
            return engine()(frame, suite)
        rules = [(type(one), one.dict()) for one in suite.expectations]
        question = (
            repr((suite.name, rules)),
            pickle.dumps(frame.to_dict("tight")),
            str(frame.dtypes),
        )
        if question not in answers:
            answers[question] = engine()(frame, suite)
        return answers[question]

    return lambda: validate
