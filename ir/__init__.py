"""The three intermediate representations (IRs), with their printers and verifiers, and errors.

`lifted` is the task as it was read. `constraints` describes one step of a plan. `circuit` is the
formula for one bound, and `encoded` joins it to the `plan` map that leads back to a plan.
`transition_system` lies between the last two: the step and the goal as circuits, for no bound.
"""
