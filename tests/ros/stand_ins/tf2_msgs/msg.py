"""A stand-in, as no wheel has tf2_msgs. It is a real TransformStamped, so only the first transform is sent."""

from geometry_msgs.msg import TransformStamped as TFMessage

_make = TFMessage.__init__


def _make_either(self, transforms=None, **fields):
    first = transforms and transforms[0]
    _make(self, **({name: getattr(first, name) for name in first.get_fields_and_field_types()} if first else fields))


TFMessage.__init__, TFMessage.transforms = _make_either, property(lambda self: [self])
