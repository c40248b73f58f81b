package objects

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// Advice lists what an operator should know about a bucket from Open that works.
func Advice(ctx context.Context, bucket Bucket) []string {
	switch b := bucket.(type) {
	case folder:
		return append(Advice(ctx, b.bucket), fmt.Sprintf(
			"the endpoint ends in the bucket's name, so objects are kept under %[1]s%[1]s. If nothing is stored yet, remove the name from the endpoint; otherwise leave it", b.prefix))
	case *s3Bucket:
		if b.keepsVersions(ctx) && !b.expiresVersions(ctx) {
			return []string{"the bucket keeps versions, so what picdock deletes is only hidden, and is still billed. " +
				"Give it a lifecycle rule that expires noncurrent versions, unless it has one that these keys may not read"}
		}
	}
	return nil
}

// keepsVersions asks the bucket, or if the keys may not, looks at one of its objects.
func (b *s3Bucket) keepsVersions(ctx context.Context) bool {
	versioning, err := b.client.GetBucketVersioning(ctx, &s3.GetBucketVersioningInput{Bucket: &b.name})
	if httpStatus(err) != http.StatusForbidden {
		return err == nil && versioning.Status == types.BucketVersioningStatusEnabled
	}
	page, err := b.client.ListObjectsV2(ctx, &s3.ListObjectsV2Input{Bucket: &b.name, MaxKeys: new(int32(1))})
	if err != nil || len(page.Contents) == 0 {
		return false
	}
	object, err := b.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: &b.name, Key: page.Contents[0].Key})
	return err == nil && aws.ToString(object.VersionId) != "" && aws.ToString(object.VersionId) != "null"
}

func (b *s3Bucket) expiresVersions(ctx context.Context) bool {
	lifecycle, err := b.client.GetBucketLifecycleConfiguration(ctx, &s3.GetBucketLifecycleConfigurationInput{Bucket: &b.name})
	return err == nil && slices.ContainsFunc(lifecycle.Rules, func(rule types.LifecycleRule) bool {
		whole := rule.Filter == nil || aws.ToString(rule.Filter.Prefix) == "" && rule.Filter.Tag == nil && rule.Filter.And == nil
		return whole && rule.Status == types.ExpirationStatusEnabled && rule.NoncurrentVersionExpiration != nil
	})
}
